// The options of `cresset serve`. The server itself is loaded only when the command runs.

import { InvalidArgumentError, Option } from "commander";
import { logLevels } from "../server/log.ts";
import {
  choiceOption,
  commandOptions,
  parseCount,
  parseSize,
  textOption,
  valueOption,
} from "./options.ts";

const stateOptionNames = ["network", "config", "preset", "max-size", "threads", "header"];

export function serveOptions(): Option[] {
  return [
    textOption("--host <address>", "the address to listen on (default: 127.0.0.1)"),
    valueOption("--port <port>", "0 takes any free one (default: 5052)", parsePort),
    new Option("--finalized", "declare every file final, as checkpoint sync needs"),
    new Option(
      "--follow <url>",
      "a beacon node to follow into one folder; may be repeated",
    ).argParser((text, earlier: string[] = []) => [...earlier, text]),
    textOption("--trusted-root <root>", "the block root of the checkpoint to start following from"),
    textOption("--retain <time>", "how far back a follower's history goes (default: 2d)"),
    valueOption("--save-interval <epochs>", "between saved states (default: 64)", parseCount),
    valueOption("--memory <size>", "the budget for loaded states (default: 2GiB)", parseSize),
    textOption("--limits <file>", "rate limits and API keys, in YAML or JSON; SIGHUP reloads it"),
    new Option("--no-limits", "serve without rate limits"),
    valueOption("--trust-proxy <proxies>", "how many proxies, or their ranges", parseProxies),
    textOption("--forwarded-header <name>", "the header they write (default: x-forwarded-for)"),
    new Option("--cors <origins>", "origins whose pages may read responses, or *").argParser(
      (text, earlier: string[] = []) => [...earlier, text],
    ),
    new Option("--no-metrics", "leave out /metrics"),
    new Option("--no-page", "leave out the page at /"),
    textOption("--rescan-interval <time>", "the pause between looks at the files (default: 2s)"),
    textOption("--stall-timeout <time>", "how long a client may stall (default: 60s)"),
    textOption("--stop-timeout <time>", "how long a stop waits for responses (default: 25s)"),
    choiceOption("--log-level <level>", logLevels, "info"),
    ...commandOptions().filter((option) => stateOptionNames.includes(option.name())),
  ];
}

function parsePort(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError("Expected a port from 0 to 65535.");
}

function parseProxies(text: string): number | string {
  return /^\d+$/.test(text) ? Number(text) : text;
}

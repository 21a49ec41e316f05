// Each client's command to sync from this server. The flags are those of the clients' manuals.

import { baseUrl } from "./api.ts";
import { byId, element, setText } from "./dom.ts";

interface Client {
  program: string;
  network?(name: string): string;
  flags: string[];
  note?: string;
}

/** A path may hold characters that a shell would act on. */
const url = /^[\w:/.%-]+$/.test(baseUrl) ? baseUrl : `'${baseUrl.replaceAll("'", "%27")}'`;
const hasPath = baseUrl !== location.origin;
const syncFlag = `--checkpoint-sync-url=${url}`;
const usualNote = "Add your usual flags, such as the execution endpoint.";
/** Those that every client knows by name. */
const publicNetworks = ["mainnet", "sepolia", "hoodi"];
const copiedMs = 2000;

const clients: Record<string, Client> = {
  Lighthouse: { program: "lighthouse bn", flags: [syncFlag] },
  Prysm: {
    program: "./prysm.sh beacon-chain",
    network: (name) => `--${name}`,
    flags: [syncFlag],
    note: `${usualNote} Off mainnet, it may need the genesis state: see --genesis-state.`,
  },
  Teku: { program: "teku", flags: [syncFlag] },
  Nimbus: {
    program: "nimbus_beacon_node trustedNodeSync",
    flags: [`--trusted-node-url=${url}`, "--backfill=false"],
    note: "Add your --data-dir, which must be empty. When this ends, start the node as usual.",
  },
  Lodestar: { program: "lodestar beacon", flags: [`--checkpointSyncUrl=${url}`] },
  Grandine: {
    program: "grandine",
    flags: [syncFlag],
    note: hasPath ? "Grandine drops a URL’s path, so it cannot sync from this address." : usualNote,
  },
};

let chosen = "Lighthouse";
let networkName: string | null | undefined;

export function startSync(): void {
  for (const name of Object.keys(clients)) {
    const radio = element("input", { type: "radio", name: "client" });
    radio.toggleAttribute("checked", name === chosen);
    radio.addEventListener("change", () => {
      chosen = name;
      showCommand();
    });
    byId("clients").append(element("label", { class: "client" }, radio, name));
  }
  byId("copy").addEventListener("click", copyCommand);
  showCommand();
}

/** Null for a network without a name, and undefined until there is a state. */
export function setSyncNetwork(name: string | null | undefined): void {
  networkName = name;
  showCommand();
}

function showCommand(): void {
  const client = clients[chosen] as Client;
  const { program, flags, note = usualNote, network = (name) => `--network=${name}` } = client;
  const named = publicNetworks.filter((name) => name === networkName).map(network);
  setText("command", [program, ...named, ...flags].join(" \\\n  "));
  const isCustom = networkName !== undefined && named.length === 0;
  setText("command-note", isCustom ? `${note} Also give it this network’s configuration.` : note);
}

async function copyCommand(): Promise<void> {
  let isCopied = true;
  try {
    await navigator.clipboard.writeText(byId("command").textContent ?? "");
  } catch {
    // A page on plain HTTP has no `clipboard`.
    getSelection()?.selectAllChildren(byId("command"));
    isCopied = document.execCommand("copy");
  }
  setText("copy", isCopied ? "Copied" : "Selected");
  setText("copied", isCopied ? "The command is copied." : "The command is selected.");
  setTimeout(() => {
    setText("copy", "Copy");
    setText("copied", "");
  }, copiedMs);
}

// What an http(s) URL names, and how to speak of it. Its user info, path and query may hold a key.

import { CressetError } from "../../error.ts";

export type Subject = "state" | "block";

/** Where a request goes, and what messages call that. */
export type Place = { url: URL; label: string };

const fileName = /[^/]+\.(ssz|ssz_snappy|snappy|sz|gz|era|jsonl?|bin|txt)$/i;
const routeStart = /\/(eth|cresset)\/v\d+\//;
const idPattern = /^(head|genesis|finalized|justified|\d{1,15}|0x[\da-f]{64})$/;
/** A shorter folder on the way to a file is taken for a word, and not for a key. */
const keyLengthMin = 16;

export function isHttpUrl(input: unknown): boolean {
  return (typeof input === "string" || input instanceof URL) && /^https?:\/\//i.test(String(input));
}

/** @throws CressetError `invalid_state_id` or `invalid_block_id`, which does not repeat `id`. */
export function checkId(subject: Subject, id: string | number): string {
  const text = String(id).toLowerCase();
  if (idPattern.test(text)) return text;
  throw new CressetError(
    subject === "state" ? "invalid_state_id" : "invalid_block_id",
    `expected head, finalized, justified, genesis, a slot or a 0x root as the ${subject}'s id.`,
  );
}

export class Address {
  /** The base of a node's routes, one whole route of a node, or a file. */
  readonly kind: "node" | "route" | "file";
  /** The node, or the file's server, with nothing that could be a key. */
  readonly label: string;
  /** The URL as it was given, less its user info and fragment. */
  readonly whole: Place;
  /** What follows the `#`. */
  readonly fragment: string | undefined;
  /** The user info, as the value of an `Authorization` header. */
  readonly authorization: string | undefined;
  /** The parts that may be keys, as written and as decoded. */
  readonly secrets: string[];
  readonly #prefix: string;

  /** @throws CressetError `invalid_option`, which does not repeat `input`. */
  constructor(input: string | URL) {
    if (!isHttpUrl(input) || !URL.canParse(String(input))) {
      const message = "expected a URL such as http://localhost:5052, got a malformed one.";
      throw new CressetError("invalid_option", message);
    }
    const url = new URL(input);
    const { username, password, pathname, hash } = url;
    const routeAt = pathname.search(routeStart);
    const name = fileName.exec(pathname.slice(pathname.lastIndexOf("/")))?.[0];
    this.kind = hash === "#file" || name ? "file" : routeAt < 0 ? "node" : "route";
    this.fragment = hash === "" || hash === "#file" ? undefined : hash.slice(1);
    const rest = this.kind === "route" ? pathname.slice(routeAt) : name ? `/${name}` : "";
    this.#prefix = pathname.slice(0, pathname.length - rest.length).replace(/\/+$/, "");
    this.label = url.origin + (this.#prefix === "" ? "" : "/...");
    const login = Buffer.from(`${decode(username)}:${decode(password)}`).toString("base64");
    this.authorization = username || password ? `Basic ${login}` : undefined;
    const folders = this.#prefix
      .split("/")
      .filter((part) => this.kind !== "file" || part.length >= keyLengthMin);
    const values = url.search.split(/[?&]/).map((pair) => pair.slice(pair.indexOf("=") + 1));
    const parts = [username, password, ...folders, ...values].filter((part) => part !== "");
    this.secrets = parts.flatMap((part) => [part, decode(part)]);
    Object.assign(url, { username: "", password: "", hash: "" });
    this.whole = { url, label: this.label + withoutKeys(rest) };
  }

  /** A route of the node, such as `/eth/v1/events?topics=head`. The URL's own query is kept. */
  route(route: string): Place {
    const [path = "", query] = route.split("?");
    const url = new URL(this.whole.url);
    url.pathname = this.#prefix + path;
    url.search = [url.search.slice(1), query].filter(Boolean).join("&");
    return { url, label: this.label + path };
  }
}

/** Keeps words, numbers and roots. */
function withoutKeys(path: string): string {
  return path.replace(/[^/.]+/g, (part) =>
    part.length < keyLengthMin || /^([a-z_]+|0x[\da-f]{64}|[a-z]+-\d{5}-[\da-f]{8})$/.test(part)
      ? part
      : "...",
  );
}

export function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

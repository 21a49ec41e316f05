// cresset/server: the Beacon API from a folder of states, paged and rate limited.

export type { Duration } from "../duration.ts";
export { CressetError } from "../error.ts";
export type { ApiKey, LimitsConfig } from "./limits/config.ts";
export type { StoreConfig } from "./limits/store.ts";
export { jsonLog, type Log, type LogLevel } from "./log.ts";
export type { ServerOptions } from "./options.ts";
export { type BeaconServer, createServer } from "./server.ts";

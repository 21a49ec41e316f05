// Everything that needs no server library. Each part also has an entry point of its own.

export * from "./cursor/index.ts";
export * from "./limiter/index.ts";
export * from "./state/index.ts";

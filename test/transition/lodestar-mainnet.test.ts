process.env.LODESTAR_PRESET = "mainnet";
const { advanceBesideLodestar } = await import("./lodestar-suite.ts");

advanceBesideLodestar("mainnet", { seedCount: 1, epochCount: 3 });

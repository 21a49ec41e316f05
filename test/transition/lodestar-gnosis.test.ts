process.env.LODESTAR_PRESET = "gnosis";
const { advanceBesideLodestar } = await import("./lodestar-suite.ts");

advanceBesideLodestar("gnosis", { seedCount: 1, epochCount: 3 });

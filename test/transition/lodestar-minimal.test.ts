process.env.LODESTAR_PRESET = "minimal";
const { advanceBesideLodestar } = await import("./lodestar-suite.ts");

advanceBesideLodestar("minimal", { seedCount: 6, epochCount: 6 });

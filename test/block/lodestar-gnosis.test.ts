// Lodestar reads its preset when it is first imported.
process.env.LODESTAR_PRESET = "gnosis";
const { testBesideLodestar } = await import("./beside-lodestar.ts");

testBesideLodestar("gnosis");

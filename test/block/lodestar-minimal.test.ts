// Lodestar reads its preset when it is first imported.
process.env.LODESTAR_PRESET = "minimal";
const { testBesideLodestar } = await import("./beside-lodestar.ts");

testBesideLodestar("minimal");

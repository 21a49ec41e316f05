// Benchmark parameters that the environment may override.

/** The whole number in `CRESSET_BENCH_<name>`, or the default. */
export function parameter(name: string, defaultValue: number): number {
  const variable = `CRESSET_BENCH_${name}`;
  const text = process.env[variable];
  if (!text) return defaultValue;
  const value = Number(text.replaceAll(/[_,]/g, ""));
  if (Number.isSafeInteger(value) && value > 0) return value;
  throw new RangeError(`expected a positive whole number in ${variable}, got "${text}".`);
}

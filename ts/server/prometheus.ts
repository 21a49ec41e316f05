// Prometheus's text format. https://prometheus.io/docs/instrumenting/exposition_formats/

type Labels = Record<string, string | number>;

export const contentType = "text/plain; version=0.0.4; charset=utf-8";

/** A metric and its series. The caller keeps the values of its labels few. */
export class Metric {
  readonly #name: string;
  readonly #heading: string;
  readonly #series = new Map<string, number>();

  constructor(type: "counter" | "gauge" | "histogram", name: string, help: string) {
    this.#name = name;
    this.#heading = `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n`;
  }

  add(amount: number, labels: Labels = {}, suffix = ""): this {
    const series = this.#name + suffix + formatLabels(labels);
    this.#series.set(series, (this.#series.get(series) ?? 0) + amount);
    return this;
  }

  toString(): string {
    const lines = Array.from(this.#series, ([series, value]) => `${series} ${value}\n`);
    return this.#heading + lines.join("");
  }
}

/** Counts in arrays, so that an observation formats one label and not one for each bucket. */
export class Histogram {
  readonly #name: string;
  readonly #help: string;
  readonly #bounds: number[];
  readonly #series = new Map<string, { labels: Labels; counts: Float64Array; sum: number }>();

  constructor(name: string, help: string, bounds: number[]) {
    this.#name = name;
    this.#help = help;
    this.#bounds = [...bounds, Infinity];
  }

  observe(value: number, labels: Labels): void {
    const key = formatLabels(labels);
    const fresh = () => ({ labels, counts: new Float64Array(this.#bounds.length), sum: 0 });
    const series = this.#series.get(key) ?? fresh();
    this.#series.set(key, series);
    const bucket = this.#bounds.findIndex((bound) => value <= bound);
    series.counts[bucket] = (series.counts[bucket] ?? 0) + 1;
    series.sum += value;
  }

  toString(): string {
    const metric = new Metric("histogram", this.#name, this.#help);
    for (const { labels, counts, sum } of this.#series.values()) {
      let count = 0;
      for (const [bucket, bound] of this.#bounds.entries()) {
        count += counts[bucket] ?? 0;
        metric.add(count, { ...labels, le: bound === Infinity ? "+Inf" : bound }, "_bucket");
      }
      metric.add(sum, labels, "_sum").add(count, labels, "_count");
    }
    return metric.toString();
  }
}

function formatLabels(labels: Labels): string {
  const pairs = Object.entries(labels).map(([name, value]) => {
    return `${name}="${`${value}`.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"`;
  });
  return pairs.length === 0 ? "" : `{${pairs.join(",")}}`;
}

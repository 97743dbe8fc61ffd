import { Counter, Gauge, Registry } from 'prom-client';
import type { TextReply } from './text-page.js';

/** A number, or one for each set of labels. */
type Samples = number | (readonly [labels: Record<string, string>, value: number])[];

/** One sample for each value of one label. */
export const by = (label: string, values: Record<string, number>): Samples =>
  Object.entries(values).map(([name, value]) => [{ [label]: name }, value]);

/**
 * The metrics of one scrape. Each scrape makes a new set, so a removed label leaves no stale
 * series.
 */
export class MetricSet {
  private readonly registry = new Registry();

  gauge(name: string, help: string, samples: Samples): void {
    this.add(Gauge, name, help, samples);
  }

  counter(name: string, help: string, samples: Samples): void {
    this.add(Counter, name, help, samples);
  }

  async text(): Promise<TextReply> {
    return { text: await this.registry.metrics(), type: this.registry.contentType };
  }

  private add(Kind: typeof Gauge | typeof Counter, name: string, help: string, samples: Samples) {
    const list = typeof samples === 'number' ? [[{}, samples] as const] : samples;
    const [first] = list;
    if (!first) return;
    const labelNames = Object.keys(first[0]);
    const metric = new Kind({ name, help, labelNames, registers: [this.registry] });
    for (const [labels, value] of list) metric.inc(labels, value);
  }
}

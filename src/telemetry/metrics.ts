import { Counter, Gauge, Histogram, Registry } from 'prom-client';

const PREFIX = 'dossier_bridge_';

/** Labels hold only names from mapping files and fixed words, so their number is bounded. */
export class Metrics {
  readonly registry = new Registry();

  readonly requests = this.#counter('requests_total', 'Webhook requests by outcome.', [
    'customer',
    'source',
    'outcome',
  ]);
  readonly answerSeconds = this.#histogram(
    'answer_seconds',
    'Time taken to answer a webhook request.',
    [],
    [0.005, 0.025, 0.1, 0.25, 0.5, 1, 5],
  );
  readonly events = this.#counter('events_total', 'Events taken in, by type or by trouble.', [
    'customer',
    'outcome',
  ]);
  readonly writes = this.#counter('writes_total', 'Write attempts by outcome.', [
    'customer',
    'target',
    'outcome',
  ]);
  readonly latencySeconds = this.#histogram(
    'event_to_write_seconds',
    'Time from receiving an event to its write landing.',
    ['customer', 'target'],
    [0.05, 0.25, 1, 5, 15, 30, 60, 300, 3600],
  );

  /** A gauge per target that a connector defines. */
  targetGauge(name: string, help: string): Gauge<'customer' | 'target'> {
    const existing = this.registry.getSingleMetric(PREFIX + name);
    if (existing instanceof Gauge) return existing;
    const labelNames = ['customer', 'target'] as const;
    return new Gauge({ name: PREFIX + name, help, labelNames, registers: [this.registry] });
  }

  #counter<Label extends string>(name: string, help: string, labelNames: Label[]) {
    return new Counter({ name: PREFIX + name, help, labelNames, registers: [this.registry] });
  }

  #histogram<Label extends string>(
    name: string,
    help: string,
    labelNames: Label[],
    buckets: number[],
  ) {
    const registers = [this.registry];
    return new Histogram({ name: PREFIX + name, help, labelNames, buckets, registers });
  }
}

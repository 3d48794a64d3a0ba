import { Counter, Gauge, Histogram, Registry } from 'prom-client';

const PREFIX = 'dossier_bridge_';

/** Labels hold only names from mapping files and fixed words, so their number is bounded. */
export class Metrics {
  readonly registry = new Registry();

  readonly role = this.gauge('role', '1 for each role that this process has.', ['role']);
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

  /** Prometheus misses the first step of a counter unless it has seen it at zero. */
  startAtZero(customer: string, sources: Iterable<string>, targets: Iterable<string>): void {
    for (const source of sources) {
      for (const outcome of ['accepted', 'not_stored', 'too_busy', 'mapping_not_loaded']) {
        this.requests.inc({ customer, source, outcome }, 0);
      }
    }
    for (const outcome of ['document.validated', 'document.rejected']) {
      this.events.inc({ customer, outcome }, 0);
    }
    for (const target of targets) {
      for (const outcome of ['done', 'failed']) this.writes.inc({ customer, target, outcome }, 0);
    }
  }

  /** A gauge per target that a connector defines. */
  targetGauge(name: string, help: string): Gauge<'customer' | 'target'> {
    return this.gauge(name, help, ['customer', 'target']);
  }

  gauge<Label extends string>(
    name: string,
    help: string,
    labelNames: readonly Label[],
  ): Gauge<Label> {
    const existing = this.registry.getSingleMetric(PREFIX + name);
    if (existing instanceof Gauge) return existing;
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

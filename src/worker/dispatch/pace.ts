const WRITES_IN_MEMORY = 10_000;
const SMALLEST_SHARE = 50;
const GAP_MS_PER_TARGET = 8;
const LONGEST_GAP_MS = 4_000;

/** How a worker's busy targets share it. With only a few of them it changes next to nothing. */
export class Pace {
  readonly #busyTargets: () => number;
  readonly #isIntakeBehind: () => boolean;

  constructor(busyTargets: () => number, isIntakeBehind: () => boolean) {
    this.#busyTargets = busyTargets;
    this.#isIntakeBehind = isIntakeBehind;
  }

  /** The most writes that one batch may hold. */
  get share(): number {
    return Math.max(SMALLEST_SHARE, Math.floor(WRITES_IN_MEMORY / this.#busyTargets()));
  }

  /** How long a target waits after a batch that was not full. Hundreds of those would starve intake. */
  get gapMs(): number {
    if (!this.#isIntakeBehind()) return 0;
    return Math.min(LONGEST_GAP_MS, (this.#busyTargets() - 1) * GAP_MS_PER_TARGET);
  }
}

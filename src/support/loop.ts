import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Logger } from 'pino';
import { Alarm } from './alarm.ts';
import { backoffMs } from './backoff.ts';
import { messageOf } from './errors.ts';

const LONGEST_ERROR_PAUSE_MS = 5_000;

export interface Stoppable {
  /** Resolves once the work in flight has finished. */
  stop(): Promise<void>;
}

export interface Loop extends Stoppable {
  wake(): void;
}

interface LoopOptions {
  /** Names the work in the log: "<task> failed". */
  task: string;
  idleMs: number;
  log: Logger;
}

/** Repeats `step`: at once while it returns true, otherwise when woken or after `idleMs`. */
export function startLoop({ task, idleMs, log }: LoopOptions, step: () => Promise<boolean>): Loop {
  const work = new Alarm();
  const stopRequest = new Alarm();
  let stopped = false;

  async function run(): Promise<void> {
    let failures = 0;
    for (await nextTurn(); !stopped; await nextTurn()) {
      try {
        const more = await step();
        failures = 0;
        if (!more) await work.sleep(idleMs);
      } catch (error) {
        log.error({ error: messageOf(error) }, `${task} failed; trying again`);
        await stopRequest.sleep(backoffMs(++failures, LONGEST_ERROR_PAUSE_MS));
      }
    }
  }

  const finished = run();
  return {
    wake: () => work.ring(),
    stop() {
      stopped = true;
      work.ring();
      stopRequest.ring();
      return finished;
    },
  };
}

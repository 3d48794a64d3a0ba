import type { Job } from '../job.ts';
import { noticeFailedWrites } from '../notices/failed-writes.ts';
import { noticePausedTargets } from '../notices/paused-targets.ts';

export const raiseNoticesJob: Job = {
  task: 'raising notices',
  idleMs: 1_000,
  async step(context) {
    await noticeFailedWrites(context);
    await noticePausedTargets(context);
    return false;
  },
};

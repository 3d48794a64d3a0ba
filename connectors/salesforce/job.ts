import type { Call, Outcome, Write } from '../connector.ts';
import type { Api } from './api.ts';
import type { Description } from './descriptions.ts';
import { type Row, schemaChanged } from './rows.ts';
import { doubtsSchema, judgeProblems, type Problem, type Setback } from './verdicts.ts';

/** The writing of rows that share an object, a mode, the fields of their key, and options. */
export interface Job {
  api: Api;
  call: Call;
  description: Description;
  headers: Record<string, string>;
  outcomes: Map<Write, Outcome>;
  /** Describes the object again, at most once per job. */
  schemaHasChanged: () => Promise<boolean>;
}

export function settle({ outcomes }: Job, rows: Row[], outcome: Outcome): void {
  for (const { write } of rows) outcomes.set(write, outcome);
}

/** Like `judgeProblems`, but values that were fitted to an outdated description get another go. */
export async function judge(job: Job, problems: Problem[]): Promise<Setback> {
  const isOutdated = problems.some(doubtsSchema) && (await job.schemaHasChanged());
  return isOutdated ? schemaChanged(job.description.name) : judgeProblems(problems);
}

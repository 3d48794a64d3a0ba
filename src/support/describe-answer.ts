import { type HttpAnswer, statusLine } from './http-request.ts';
import { redact } from './redact.ts';

const EXCERPT_LENGTH = 300;

/** An answer's status and how its body begins. Secrets go first, or a cut could leave half of one. */
export function describeAnswer(answer: HttpAnswer, secrets: readonly string[]): string {
  const text = redact(answer.body.toString(), secrets)
    .replace(/[\s\p{Cc}]+/gu, ' ')
    .trim();
  const excerpt = text.length > EXCERPT_LENGTH ? `${text.slice(0, EXCERPT_LENGTH)}…` : text;
  return excerpt ? `${statusLine(answer)}: ${excerpt.toWellFormed()}` : statusLine(answer);
}

import { plainText } from './plain-text.ts';
import { ConversionError, type TextConventions } from './typed-value.ts';
import { preview } from './value.ts';

// No word here means the opposite in another language, so none needs a locale.
const YES = `true yes on 1 ✓ ✔ ☑ ja wahr oui vrai sí si sì verdadero vero sim verdadeiro waar sant
  kyllä tak prawda ano igen da да так evet ναι ya はい 是 예 네 نعم כן`;
const NO = `false no off 0 ☐ nein falsch non faux falso não nao nee onwaar nej nei falskt ei nie fałsz
  ne nem nu нет не ні hayır όχι tidak いいえ 否 아니요 아니오 لا לא`;
const WORDS = new Map([
  ...YES.split(/\s+/).map((word) => [word, true] as const),
  ...NO.split(/\s+/).map((word) => [word, false] as const),
  ['y', true],
  ['n', false],
]);

// Other initials depend on the language: O is "oui" in French and "όχι" in Greek.
const YES_INITIALS = new Map(
  Object.entries({ de: 'j', nl: 'j', fr: 'o', es: 's', it: 's', pt: 's' }),
);

export function readBoolean(text: string, { locale = '' }: TextConventions = {}): boolean {
  const word = plainText(text, 'true or false').toLowerCase();
  const answer = word === YES_INITIALS.get(locale.split('-')[0] ?? '') || WORDS.get(word);
  if (answer !== undefined) return answer;
  throw new ConversionError(`${preview(text)} is neither true nor false; translate it with map`);
}

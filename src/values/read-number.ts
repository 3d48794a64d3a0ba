import { memoize } from '../support/memoize.ts';
import { plainText } from './plain-text.ts';
import { ConversionError, type TextConventions } from './typed-value.ts';
import { preview } from './value.ts';

const PLAIN = /^-?(0|[1-9]\d*)(\.\d\d?)?$/;
/** What stands before the digits, the digits with their separators, and what follows. */
const PARTS = /^(\D*?)((?<!\p{L})[.,]\d+|\d(?:[\d.,' ٫٬]*\d)?)([.,]--?)?(\D*)$/u;

// Only signs that cannot be taken for a multiplier such as k or M, or for a debit mark.
const CURRENCY_WORDS = new Set([
  ...Intl.supportedValuesOf('currency').map((code) => code.toLowerCase()),
  ...'euro euros fr sfr kr dkr nkr skr zł kč ft lei tl kn din rs rp rm r rmb s/ đ us'.split(' '),
  ...'лв щд руб грн дин рсд 円 元 원 บาท دإ رس جم'.split(' '),
]);

/** Reads a number or an amount from text and returns its plain digits. */
export function readNumber(text: string, { locale }: TextConventions): string {
  if (PLAIN.test(text) && !text.startsWith('-0')) return text;
  const [, before = '', body, dash, after = ''] = PARTS.exec(plainText(text, 'a number')) ?? [];
  const sign = body === undefined ? undefined : readSign(before, after);
  if (body === undefined || sign === undefined) {
    throw new ConversionError(`${preview(text)} is not a number`);
  }
  // `12,-` is a whole amount, and shows which mark is the decimal one.
  const digits = readDigits(dash ? `${body}${dash[0]}00` : body, text, locale);
  return /[1-9]/.test(digits) ? sign + digits : digits;
}

/** Undefined unless the text around the digits is at most one sign and a currency. */
function readSign(before: string, after: string): '' | '-' | undefined {
  const marks = `${before}#${after}`.replace(/[^#()+-]/g, '');
  const words = `${before} ${after}`
    .replaceAll('.', '')
    .split(/[ ()+-]/)
    .filter(Boolean);
  const hasStrayDot = /(?<!\p{L})\./u.test(`${before} ${after}`);
  if (words.length > 2 || !words.every(isCurrency) || hasStrayDot) return undefined;
  if (['#', '+#', '#+'].includes(marks)) return '';
  return ['-#', '#-', '(#)'].includes(marks) ? '-' : undefined;
}

function isCurrency(word: string): boolean {
  return /^([A-Z]{0,3}\p{Sc}|\$[A-Z]{2})$/u.test(word) || CURRENCY_WORDS.has(word.toLowerCase());
}

function readDigits(body: string, text: string, locale: string | undefined): string {
  const latin = body.replace('٫', '.').replaceAll('٬', ' ');
  const marks = body.includes('٫') ? ['.'] : ['.', ','];
  const [withDot, withComma] = marks.map((mark) => withDecimalMark(latin, mark));
  if (withDot === undefined || withComma === undefined || withDot === withComma) {
    const digits = withDot ?? withComma;
    if (digits !== undefined) return digits;
    throw new ConversionError(`${preview(text)} is not a number: a group has three digits`);
  }

  // What is left is one mark before exactly three digits.
  const mark = body.includes('.') ? '.' : ',';
  const [asDecimal, asGroup] = mark === '.' ? [withDot, withComma] : [withComma, withDot];
  const role = locale && rolesOf(locale).get(mark);
  if (role) return role === 'decimal' ? asDecimal : asGroup;
  const remedy = locale ? `${locale} does not use "${mark}"; set the field's locale` : 'set locale';
  throw new ConversionError(`${preview(text)} is ambiguous, ${asDecimal} or ${asGroup}: ${remedy}`);
}

/** The digits, if the text is well formed with this mark as its decimal point. */
function withDecimalMark(body: string, mark: string): string | undefined {
  const [whole = '', fraction, ...more] = body.split(mark);
  if (more.length > 0 || (fraction !== undefined && !/^\d+$/.test(fraction))) return undefined;
  // Groups of three, or of two before the last as in India.
  const isWellFormed =
    /^\d*$/.test(whole) ||
    /^[1-9]\d{0,2}(\D)(\d{3}\1)*\d{3}$/.test(whole) ||
    /^[1-9]\d?,(\d\d,)+\d{3}$/.test(whole);
  if (!isWellFormed) return undefined;
  const digits = whole.replace(/\D/g, '').replace(/^0+/, '') || '0';
  return fraction === undefined ? digits : `${digits}.${fraction}`;
}

/** What each mark means in a locale. Austria and Switzerland print amounts with other marks. */
const rolesOf = memoize((locale: string) => {
  const parts = [{ style: 'currency', currency: 'EUR' } as const, {}].flatMap((options) =>
    new Intl.NumberFormat(locale, { ...options, numberingSystem: 'latn' }).formatToParts(1234567.5),
  );
  return new Map(parts.map(({ type, value }) => [value, type]));
});

import { Decimal } from '../../../../src/values/decimal.ts';
import { ID_PATTERN, NUMBER_TYPES, RequestError, toStored } from './values.ts';

const TOKEN = /\s*('(?:[^'\\\n\r]|\\[nrtbf"'\\])*'|[(),=]|[\w.:+-]+)/gy;
const ESCAPED = { n: '\n', r: '\r', t: '\t', b: '\b', f: '\f' };

const malformed = (near) => new RequestError(400, 'MALFORMED_QUERY', `unexpected token: ${near}`);

/** Runs `SELECT fields FROM object [WHERE ...]`, with `=`, `IN`, `AND`, `OR` and brackets. */
export function runQuery(org, soql) {
  const matches = [...soql.matchAll(TOKEN)];
  if (matches.map(([all]) => all).join('') !== soql) throw malformed(soql);
  const tokens = matches.map(([, token]) => token);
  const take = (word) => tokens[0] === word && tokens.shift();
  const need = (word) => {
    if (!take(word)) throw malformed(tokens[0]);
  };
  const listOf = (read, separator) => {
    const items = [read()];
    while (take(separator)) items.push(read());
    return items;
  };

  need('SELECT');
  const names = listOf(() => tokens.shift(), ',');
  need('FROM');
  const table = org.tables.get(tokens.shift()?.toLowerCase());
  if (!table) throw new RequestError(400, 'INVALID_TYPE', 'sObject type is not supported');
  const selected = names.map((name) => table.field(name));
  if (new Set(selected).size < selected.length) throw malformed('duplicate field selected');

  function readCondition() {
    const first = readTerm();
    if (take('AND')) return allOf([first, ...listOf(readTerm, 'AND')]);
    if (take('OR')) return anyOf([first, ...listOf(readTerm, 'OR')]);
    return first;
  }
  function readTerm() {
    if (take('(')) return [readCondition(), need(')')][0];
    const field = table.field(tokens.shift());
    if (!field.filterable) throw new RequestError(400, 'INVALID_FIELD', 'can not be filtered');
    const read = () => comparable(field, readLiteral(field, tokens.shift()));
    const values = new Set(
      take('=') ? [read()] : [need('IN'), need('('), listOf(read, ','), need(')')][2],
    );
    return (record) => values.has(comparable(field, record[field.name]));
  }
  const condition = take('WHERE') ? readCondition() : () => true;
  if (tokens.length > 0) throw malformed(tokens[0]);

  return [...table.records.values()].filter(condition).map((record) => ({
    attributes: { type: table.name },
    ...Object.fromEntries(selected.map((field) => [field.name, toJson(field, record[field.name])])),
  }));
}

const allOf = (terms) => (record) => terms.every((term) => term(record));
const anyOf = (terms) => (record) => terms.some((term) => term(record));

function readLiteral(field, token = '') {
  const isBare = [...NUMBER_TYPES, 'date', 'datetime', 'boolean'].includes(field.type);
  if (isBare === token.startsWith("'")) {
    throw new RequestError(400, 'INVALID_FIELD', `${field.name} must be of type ${field.type}`);
  }
  if (field.type === 'boolean') return token === 'true';
  if (isBare)
    return toStored(field, NUMBER_TYPES.includes(field.type) ? new Decimal(token) : token);
  const text = token.slice(1, -1).replace(/\\(.)/g, (_all, sign) => ESCAPED[sign] ?? sign);
  if (['id', 'reference'].includes(field.type) && !ID_PATTERN.test(text)) {
    throw new RequestError(400, 'INVALID_QUERY_FILTER_OPERATOR', `invalid ID field: ${text}`);
  }
  return text;
}

// Unlike an upsert, a query ignores case unless the field is unique and case-sensitive.
function comparable({ type, unique, caseSensitive }, value) {
  if (typeof value !== 'string') return value;
  if (type === 'id' || type === 'reference') return value.slice(0, 15);
  return unique && caseSensitive ? value : value.toLowerCase();
}

function toJson({ type }, value) {
  return NUMBER_TYPES.includes(type) && value ? JSON.rawJSON(value) : (value ?? null);
}

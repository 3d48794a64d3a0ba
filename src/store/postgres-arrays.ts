export type Cell = string | number | Buffer | null | undefined;

const TYPE_IDS = { bytea: 17, int8: 20, text: 25 };
const HEADER_BYTES = 20;

/**
 * A column's values as one array in PostgreSQL's binary form, which the driver sends as it is.
 * A few such parameters cost both sides far less than one per value. Undefined if all are null.
 */
export function toBinaryArray(cells: readonly Cell[]): { type: string; bytes: Buffer } | undefined {
  const sample = cells.find((cell) => cell !== null && cell !== undefined);
  if (sample === undefined) return undefined;
  const type = typeof sample === 'string' ? 'text' : typeof sample === 'number' ? 'int8' : 'bytea';

  const size = cells.reduce<number>((sum, cell) => sum + 4 + sizeOf(cell), HEADER_BYTES);
  const bytes = Buffer.allocUnsafe(size);
  let at = 0;
  // Dimensions, "may hold nulls", element type, length, lower bound.
  for (const field of [1, 1, TYPE_IDS[type], cells.length, 1]) at = bytes.writeInt32BE(field, at);
  for (const cell of cells) {
    const start = at + 4;
    if (typeof cell === 'string') at = start + bytes.write(cell, start);
    else if (typeof cell === 'number') at = bytes.writeBigInt64BE(BigInt(cell), start);
    else at = start + (cell?.copy(bytes, start) ?? 0);
    bytes.writeInt32BE(cell === null || cell === undefined ? -1 : at - start, start - 4);
  }
  return { type, bytes };
}

function sizeOf(cell: Cell): number {
  if (typeof cell === 'string') return Buffer.byteLength(cell);
  return typeof cell === 'number' ? 8 : (cell?.length ?? 0);
}

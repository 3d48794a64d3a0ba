/** Rows as aligned columns under their keys. */
export function formatTable(rows: Record<string, string | number | null | undefined>[]): string {
  const columns = Object.keys(rows[0] ?? {});
  const lines = [columns, ...rows.map((row) => columns.map((name) => String(row[name] ?? '')))];
  const widths = columns.map((_, at) => Math.max(...lines.map((line) => line[at]?.length ?? 0)));
  const pad = (line: string[]) => line.map((cell, at) => cell.padEnd(widths[at] ?? 0));
  return lines.map((line) => `  ${pad(line).join('  ')}`.trimEnd()).join('\n');
}

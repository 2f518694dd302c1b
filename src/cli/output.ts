import { printable } from '../base/text.js';

export function printLines(lines: readonly string[]): void {
  process.stdout.write(lines.map((line) => `${printable(line).trimEnd()}\n`).join(''));
}

export function warn(message: string): void {
  process.stderr.write(`v4l2d: ${printable(message)}\n`);
}

/** 64-bit numbers become strings, as in protobuf's JSON. */
export function printJson(value: unknown, indent = 2): void {
  process.stdout.write(
    `${JSON.stringify(value, (_, item: unknown) => (typeof item === 'bigint' ? String(item) : item), indent)}\n`,
  );
}

/** Lines with their cells in columns. */
export function columns(rows: readonly (readonly string[])[]): string[] {
  const widths = (rows[0] ?? []).map((_, column) => Math.max(...rows.map((row) => row[column]?.length ?? 0)));
  return rows.map((row) => row.map((cell, column) => cell.padEnd(widths[column] ?? 0)).join('  '));
}

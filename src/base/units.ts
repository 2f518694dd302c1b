import type { Fraction } from '../gen/v4l2d/v1/common.js';

/** Reads `640x480`. */
export function parseSize(text: string): { width: number; height: number } | undefined {
  const match = /^\s*(\d{1,9})\s*[x×]\s*(\d{1,9})\s*$/i.exec(text);
  const [width, height] = [Number(match?.[1]), Number(match?.[2])];
  return width > 0 && height > 0 ? { width, height } : undefined;
}

/** Reads frames a second (`30`, `7.5`, `30000/1001`) as an interval. 29.97 and its kin mean their exact NTSC rates. */
export function parseRate(rate: string | number): Fraction | undefined {
  const match = /^\s*(\d{1,9}(?:\.\d+)?)(?:\s*\/\s*(\d{1,9}))?\s*$/.exec(String(rate));
  if (!match) return undefined;
  const [frames, seconds] = [Number(match[1]), Number(match[2] ?? 1)];
  if (!(frames / seconds >= 0.001 && frames / seconds <= 100_000)) return undefined;
  if (Number.isInteger(frames)) return reduce(seconds, frames);
  const fps = frames / seconds;
  const ntsc = [24, 30, 60, 120, 240].find((whole) => Math.abs(whole / 1.001 - fps) < 0.0005);
  return ntsc ? { numerator: 1001, denominator: ntsc * 1000 } : reduce(1000, Math.round(fps * 1000));
}

const timeUnits: Record<string, number> = { ns: 1e-6, us: 1e-3, µs: 1e-3, ms: 1, s: 1e3, m: 6e4, min: 6e4, h: 3.6e6 };

/** Reads `250ms`, `-0.9s`, `2m` or `1h`, in milliseconds. */
export function parseDuration(text: string): number | undefined {
  const match = /^\s*([-+]?\d{1,9}(?:\.\d+)?)\s*(ns|us|µs|ms|s|min|m|h)\s*$/.exec(text.toLowerCase());
  return match ? Number(match[1]) * (timeUnits[match[2] ?? ''] ?? 1) : undefined;
}

const lengthUnits: Record<string, number> = { mm: 1000, cm: 100, m: 1 };

/** Reads `25mm`, `-3cm`, `1.5m` or a number of metres, in metres. */
export function parseLength(text: string): number | undefined {
  const match = /^\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*(mm|cm|m)?\s*$/.exec(text.toLowerCase());
  return match ? Number(match[1]) / (lengthUnits[match[2] ?? 'm'] ?? 1) : undefined;
}

/** Reads `4096`, `24MB` or Kubernetes' `512Mi`. */
export function parseBytes(text: string): number | undefined {
  const match = /^\s*(\d{1,15}(?:\.\d+)?)\s*(?:([kmgt])(i?))?b?\s*$/.exec(text.toLowerCase());
  if (!match) return undefined;
  return Math.floor(Number(match[1]) * (match[3] ? 1024 : 1000) ** ' kmgt'.indexOf(match[2] ?? ' '));
}

/** Reads `100.1MHz`, `531 kHz` or a number of hertz. */
export function parseFrequency(text: string): number | undefined {
  const match = /^\s*(\d{1,12}(?:\.\d+)?)\s*(?:([kmg]?)hz)?\s*$/.exec(text.toLowerCase());
  return match ? Math.round(Number(match[1]) * 1000 ** ' kmg'.indexOf(match[2] || ' ')) : undefined;
}

export function secondsOf({ numerator, denominator }: Fraction): number {
  return numerator / denominator;
}

export function reduce(numerator: number, denominator: number): Fraction {
  let [a, b] = [numerator, denominator];
  while (b > 0) [a, b] = [b, a % b];
  return { numerator: numerator / a, denominator: denominator / a };
}

import { pino, type Logger } from 'pino';

export const logLevels = ['debug', 'info', 'warn', 'error', 'silent'] as const;

/** JSON on stdout, or readable text on a terminal. */
export async function createLogger(level: string): Promise<Logger> {
  if (!process.stdout.isTTY) return pino({ level }, pino.destination({ sync: true }));
  const { build } = await import('pino-pretty');
  return pino({ level }, build({ sync: true, singleLine: true, ignore: 'pid,hostname' }));
}

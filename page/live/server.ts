export type * from '../../src/server/http/page/view.js';

export type Arguments = Record<string, string | number>;

export interface Options {
  readonly method?: 'GET' | 'POST' | 'DELETE';
  readonly body?: string | File;
  /** How long the answer may take, to its last byte. Default: for ever. */
  readonly patienceMs?: number | undefined;
}

/** The server is gone or stuck, as opposed to refusing. */
export class NoAnswer extends Error {}

/** Rejects with the server's words if it refuses. */
export async function ask(
  route: string,
  args: Arguments,
  { patienceMs, ...request }: Options = {},
): Promise<{ headers: Headers; content: Blob }> {
  const query = new URLSearchParams(Object.entries(args).map(([name, value]) => [name, String(value)]));
  // Not the document's own address: fetch refuses one with a password in it.
  const url = `${location.origin}${location.pathname}page/${route}?${query.toString()}`;
  const signal = patienceMs === undefined ? null : AbortSignal.timeout(patienceMs);
  let response, content;
  try {
    response = await fetch(url, { ...request, signal });
    content = await response.blob();
  } catch (cause) {
    throw new NoAnswer('No answer from the server', { cause });
  }
  if (response.ok) return { headers: response.headers, content };
  // A proxy's refusal may have no words, or be a whole web page.
  const words = content.type.startsWith('text/plain') && (await content.text()).trim();
  throw new Error(words || `The server answered with status ${response.status}`);
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function pause(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

export type * from '../src/server/http/page/view.js';

export type Arguments = Record<string, string | number>;

/** Changes something in the rig that is shown. It resolves, to whether that worked, once the page shows the outcome. */
export type Act = (route: string, args: Arguments, method?: 'POST' | 'DELETE') => Promise<boolean>;

/** Rejects with the server's words if it refuses. */
export async function ask(route: string, args: Arguments, method = 'GET'): Promise<Response> {
  const query = new URLSearchParams(Object.entries(args).map(([name, value]) => [name, String(value)]));
  // Not the document's own address: fetch refuses one with a password in it.
  const url = `${location.origin}${location.pathname}page/${route}?${query.toString()}`;
  const response = await fetch(url, { method });
  if (!response.ok) throw new Error((await response.text()).trim());
  return response;
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function pause(milliseconds: number): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, milliseconds));
}

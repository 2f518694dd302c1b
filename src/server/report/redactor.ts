import type { Host } from '../../core/host.js';
import type { IncomingCall } from '../incoming-call.js';

const MARK = '[token]';

/** Takes tokens out of a text. */
export type Redactor = (text: string) => string;

/**
 * The server puts no token in a report, but a user's text may have one: a failed assertion that prints an environment,
 * say. This finds those of the server's rigs, handles and uploads by their form, and the caller's bearer token.
 */
export function redactorFor({ instance }: Host, { headers }: IncomingCall): Redactor {
  const own = new RegExp(`${instance.replace(/[^\w]/g, '\\$&')}\\.[\\w-]{22}`, 'g');
  const bearer = headers.get('authorization')[0]?.toString().trim().split(/ +/)[1];
  return (text) => (bearer ? text.replaceAll(bearer, MARK) : text).replace(own, MARK);
}

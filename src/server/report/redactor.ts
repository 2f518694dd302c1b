import type { Rig } from '../../lab/rig.js';
import type { IncomingCall } from '../incoming-call.js';

const MARK = '[token]';
/** A word that may be what is left of a token. Shorter ones give little away, and could match by chance. */
const PIECE = /[\w-]{8,}/g;
const CUTS = ['...', '…'];

/** Takes tokens out of a text. */
export type Redactor = (text: string) => string;

/**
 * The server puts no token in a report, but a user's text may have one: a failed assertion that prints an environment,
 * say. This finds those of the server's rigs, handles and uploads by their form, and the caller's bearer token. Test
 * runners cut long values, so it also finds a piece of one that is in use, beside an ellipsis.
 */
export function redactorFor({ machine }: Rig, rigToken: string, { headers }: IncomingCall): Redactor {
  const { instance } = machine.host;
  const own = new RegExp(`${instance.replace(/[^\w]/g, '\\$&')}\\.[\\w-]{22}`, 'g');
  const bearer = headers.get('authorization')[0]?.toString().trim().split(/ +/)[1];
  const tokens = [rigToken, ...[...machine.handles].map(({ token }) => token)];
  const secrets = [bearer, ...tokens.map((token) => token.slice(instance.length + 1))].join(' ');
  const withoutPiece = (word: string, at: number, text: string): string => {
    const isCut = CUTS.some((cut) => text.endsWith(cut, at) || text.startsWith(cut, at + word.length));
    return isCut && secrets.includes(word) ? MARK : word;
  };
  return (text) => (bearer ? text.replaceAll(bearer, MARK) : text).replace(own, MARK).replace(PIECE, withoutPiece);
}

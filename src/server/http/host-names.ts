import { isIP } from 'node:net';
import { ErrnoError, quote } from '../../base/errors.js';

/**
 * The names that the server answers to. A site can point its own name at this machine (DNS rebinding), and is then
 * of one origin with the server: only the Host header tells. No site can do that with an address or with localhost.
 */
export class HostNames {
  private readonly names: ReadonlySet<string | undefined>;

  /** `addresses` are the server's own, as HOST:PORT. */
  constructor(allowed: readonly string[], addresses: readonly (string | undefined)[]) {
    const bad = allowed.find((name) => !/^[\w-]+(\.[\w-]+)*\.?$/.test(name));
    if (bad !== undefined)
      throw new ErrnoError(
        'EINVAL',
        `cannot allow the host ${quote(bad)}: expected a name such as cameras.example.com, with no scheme, port or wildcard`,
      );
    this.names = new Set([...allowed, ...addresses].map(nameOf));
  }

  /** Why a request with this Host header is refused, if it is. */
  refusal(header: string | undefined): string | undefined {
    const name = nameOf(header);
    if (name === undefined) return 'the Host header is missing or malformed';
    if (isIP(name) !== 0 || /(^|\.)localhost$/.test(name) || this.names.has(name)) return undefined;
    return `this server does not answer to the name ${quote(name)}: use its address, or start it with --allow-host`;
  }
}

function nameOf(host = ''): string | undefined {
  const [, address, name] = /^(?:\[([\da-f:.]+)\]|([\w.-]+?)\.?)(?::\d+)?$/.exec(host.toLowerCase()) ?? [];
  return address ?? name;
}

import { isIP } from 'node:net';
import { checkServerIdentity } from 'node:tls';
import { credentials, type ChannelCredentials, type ChannelOptions } from '@grpc/grpc-js';

export interface TlsOptions {
  ca?: Buffer | undefined;
  cert?: Buffer | undefined;
  key?: Buffer | undefined;
  /** The name to expect in the server's certificate. Default: the address's. */
  serverName?: string | undefined;
}

/** What makes a channel plain or TLS. */
export function transportOf(
  address: string,
  tls: boolean | TlsOptions = false,
): { credentials: ChannelCredentials; options: ChannelOptions } {
  if (!tls) return { credentials: credentials.createInsecure(), options: {} };
  const { ca, cert, key, serverName } = tls === true ? {} : tls;
  const name = serverName || address.replace(/:\d+$/, '').replace(/^\[(.*)\]$/, '$1');
  if (isIP(name)) {
    // grpc-js always sends a server name, which may not be an IP address: Node warns of that, and later refuses it.
    return {
      credentials: credentials.createSsl(ca, key, cert, {
        checkServerIdentity: (_, peer) => checkServerIdentity(name, peer),
      }),
      options: { 'grpc.ssl_target_name_override': 'unnamed.invalid' },
    };
  }
  return {
    credentials: credentials.createSsl(ca, key, cert),
    options: serverName ? { 'grpc.ssl_target_name_override': serverName, 'grpc.default_authority': serverName } : {},
  };
}

/** The cause in the details of an UNAVAILABLE status, with plain words in place of OpenSSL's. */
export function causeOf(details: string, usesTls: boolean): string {
  const cause = (/Last error: (?:Error: )?(.*?)\.?(?: Resolution note:.*)?$/s.exec(details)?.[1] ?? details).trim();
  if (cause === 'undefined') return proxyRefusal();
  if (/wrong version number|packet length too long/.test(cause)) return 'it does not speak TLS';
  if (cause.includes('certificate required')) return 'it needs a client certificate (--tls-cert, --tls-key)';
  // All that a client sees of these two is that the server hangs up.
  const hint = usesTls ? 'it may have refused the client certificate' : 'it may need TLS (--tls)';
  return cause.startsWith('Failed to connect') ? `it closed the connection; ${hint}` : cause.replace(/\s+/g, ' ');
}

/** grpc-js gives no cause when an HTTP proxy is away or refuses its CONNECT. The proxy's URL may hold a password. */
function proxyRefusal(): string {
  const variable = ['grpc_proxy', 'https_proxy', 'http_proxy'].find((name) => process.env[name]) ?? '';
  const url = process.env[variable] ?? '';
  if (!URL.canParse(url)) return 'the connection failed';
  return `the proxy ${new URL(url).host} (${variable}) is away or refused the connection; no_proxy lists the hosts to reach without it`;
}

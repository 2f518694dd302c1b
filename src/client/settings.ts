/** How to reach a server, as flags and V4L2D_* variables say it. */
import { resolve } from 'node:path';
import { ErrnoError, quote } from '../base/errors.js';
import { readCertificates, readIdentity } from '../protocol/pem.js';
import type { ClientOptions } from './client.js';

/** Files are given by path. */
export interface ClientSettings {
  token?: string | undefined;
  /** Default: whether any other TLS setting is there. */
  tls?: boolean | undefined;
  tlsCa?: string | undefined;
  tlsCert?: string | undefined;
  tlsKey?: string | undefined;
  tlsServerName?: string | undefined;
  followAddress?: boolean | undefined;
}

/** Fills what `given` leaves out from the environment, where an empty variable counts as none. */
export function withEnvironment(given: ClientSettings, env = process.env): ClientSettings {
  const asksForTls = given.tlsCa ?? given.tlsCert ?? given.tlsKey ?? given.tlsServerName;
  return {
    token: given.token ?? (env.V4L2D_TOKEN || undefined),
    tls: given.tls ?? (asksForTls ? true : switchOf(env, 'V4L2D_TLS')),
    tlsCa: given.tlsCa ?? (env.V4L2D_TLS_CA || undefined),
    tlsCert: given.tlsCert ?? (env.V4L2D_TLS_CERT || undefined),
    tlsKey: given.tlsKey ?? (env.V4L2D_TLS_KEY || undefined),
    tlsServerName: given.tlsServerName ?? (env.V4L2D_TLS_SERVER_NAME || undefined),
    followAddress: given.followAddress !== false && !switchOf(env, 'V4L2D_NO_FOLLOW'),
  };
}

/** The variables that give another process these settings, in whichever folder it runs. */
export function environmentOf({
  token,
  tlsCa,
  tlsCert,
  tlsKey,
  tlsServerName,
  followAddress,
}: ClientSettings): Record<string, string> {
  return {
    ...(token && { V4L2D_TOKEN: token }),
    ...(tlsCa && { V4L2D_TLS_CA: resolve(tlsCa) }),
    ...(tlsCert && { V4L2D_TLS_CERT: resolve(tlsCert) }),
    ...(tlsKey && { V4L2D_TLS_KEY: resolve(tlsKey) }),
    ...(tlsServerName && { V4L2D_TLS_SERVER_NAME: tlsServerName }),
    ...(followAddress === false && { V4L2D_NO_FOLLOW: '1' }),
  };
}

/** Reads the files that the settings name. */
export function optionsOf(settings: ClientSettings): ClientOptions {
  return { token: settings.token ?? '', tls: tlsOf(settings), followAddress: settings.followAddress };
}

/** What `options` leaves out comes from the environment. */
export function withDefaults(options: ClientOptions): ClientOptions {
  const { token, tls, followAddress } = options;
  const defaults = optionsOf(withEnvironment({ token, tls: tls === undefined ? undefined : false }));
  return {
    ...options,
    token: defaults.token,
    tls: tls ?? defaults.tls,
    followAddress: followAddress ?? defaults.followAddress,
  };
}

function tlsOf({ tls, tlsCa, tlsCert, tlsKey, tlsServerName }: ClientSettings): ClientOptions['tls'] {
  if (!(tls ?? tlsCa ?? tlsCert ?? tlsKey ?? tlsServerName)) return false;
  if (!tlsCert !== !tlsKey)
    throw new ErrnoError(
      'EINVAL',
      'a client certificate needs both --tls-cert and --tls-key (V4L2D_TLS_CERT, V4L2D_TLS_KEY)',
    );
  return {
    ca: tlsCa ? readCertificates(tlsCa) : undefined,
    ...(tlsCert && tlsKey && readIdentity(tlsCert, tlsKey)),
    serverName: tlsServerName,
  };
}

function switchOf(env: NodeJS.ProcessEnv, name: string): boolean | undefined {
  const value = env[name]?.trim();
  if (!value) return undefined;
  if (/^(1|true|yes|on)$/i.test(value)) return true;
  if (/^(0|false|no|off)$/i.test(value)) return false;
  throw new ErrnoError('EINVAL', `${name} is ${quote(value)}: expected 1 or 0`);
}

import type { Server, ServerCredentials } from '@grpc/grpc-js';
import { ErrnoError, quote } from '../core/errors.js';

export function splitAddress(address: string): { host: string; port: number } {
  const [, host, port] = /^(.+):(\d{1,5})$/.exec(address) ?? [];
  if (host === undefined || Number(port) > 65535)
    throw new ErrnoError('EINVAL', `cannot listen on ${quote(address)}: expected HOST:PORT`);
  return { host, port: Number(port) };
}

/** Whether only this machine can reach the address. */
export function isLocal(address: string): boolean {
  return /^(unix:|(localhost|127(\.\d+){3}|\[::1\]):\d+$)/i.test(address);
}

export function cannotListen(address: string, { message }: Error): Error {
  return new Error(
    `cannot listen on ${address}: ${message.includes('EADDRINUSE') ? 'the address is in use' : message}`,
  );
}

/** Resolves to the address, with the port that was picked. */
export async function bind(grpc: Server, address: string, credentials: ServerCredentials): Promise<string> {
  const host = address.startsWith('unix:') ? undefined : splitAddress(address).host;
  const port = await new Promise<number>((resolve, reject) =>
    grpc.bindAsync(address, credentials, (error, chosen) =>
      error ? reject(cannotListen(address, error)) : resolve(chosen),
    ),
  );
  return host === undefined ? address : `${host}:${port}`;
}

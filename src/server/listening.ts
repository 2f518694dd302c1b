import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import type { Server, ServerCredentials } from '@grpc/grpc-js';
import { ErrnoError, quote } from '../base/errors.js';

export function splitAddress(address: string): { host: string; port: number } {
  const [, host, port] = /^(.+):(\d{1,5})$/.exec(address) ?? [];
  if (host === undefined || Number(port) > 65535)
    throw new ErrnoError('EINVAL', `cannot listen on ${quote(address)}: expected HOST:PORT`);
  return { host, port: Number(port) };
}

export function cannotListen(address: string, { message }: Error): Error {
  return new Error(
    `cannot listen on ${address}: ${message.includes('EADDRINUSE') ? 'the address is in use' : message}`,
  );
}

/** `[::]` is every address of both families. On a kernel without IPv6, as on some IPv4 nodes, that is `0.0.0.0`. */
export async function supportedAddress(address: string): Promise<string> {
  if (!address.startsWith('[::]:')) return address;
  const socket = createSocket('udp6');
  const failure = await once(socket.bind(0, '::1'), 'listening').then(
    () => undefined,
    (error: NodeJS.ErrnoException) => error.code,
  );
  socket.close();
  return failure === 'EAFNOSUPPORT' ? address.replace('[::]', '0.0.0.0') : address;
}

/** Resolves to the address, with the port that was picked. */
export async function bind(grpc: Server, requested: string, credentials: ServerCredentials): Promise<string> {
  const address = await supportedAddress(requested);
  const host = address.startsWith('unix:') ? undefined : splitAddress(address).host;
  const port = await new Promise<number>((resolve, reject) =>
    grpc.bindAsync(address, credentials, (error, chosen) =>
      error ? reject(cannotListen(address, error)) : resolve(chosen),
    ),
  );
  return host === undefined ? address : `${host}:${port}`;
}

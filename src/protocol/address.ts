export const DEFAULT_ADDRESS = '127.0.0.1:50051';

/** Whether only this machine can reach the address: a Unix socket, or HOST:PORT on loopback. */
export function isLocal(address: string): boolean {
  return /^(unix:|(localhost|127(\.\d+){3}|\[::1\])(:\d+)?$)/i.test(address);
}

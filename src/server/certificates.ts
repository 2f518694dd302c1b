import { createSecureContext } from 'node:tls';
import { ServerCredentials } from '@grpc/grpc-js';
import { ErrnoError, messageOf } from '../base/errors.js';
import type { Log } from '../core/host.js';
import { readCertificates, readIdentity } from '../protocol/pem.js';

/** Polled, since Kubernetes replaces a Secret by swapping a link above its files, which a watch does not see. */
const RELOAD_MS = 1000;

/** Paths of PEM files. */
export interface TlsFiles {
  cert: string;
  key: string;
  /** Turns on mutual TLS: clients must show a certificate from one of these authorities. */
  clientCa?: string | undefined;
}

interface Pems {
  readonly cert: Buffer;
  readonly key: Buffer;
  readonly ca: Buffer | undefined;
}

/** The server's TLS files, as they last were when they made sense. A half-finished renewal changes nothing. */
export class Certificates {
  current: Pems;
  readonly listeners: ((pems: Pems) => void)[] = [];
  private readonly timer: NodeJS.Timeout;
  private problem = '';

  constructor(
    private readonly files: TlsFiles,
    private readonly log: Log,
  ) {
    this.current = usable(this.read());
    this.timer = setInterval(() => this.reload(), RELOAD_MS).unref();
  }

  get isMutual(): boolean {
    return this.files.clientCa !== undefined;
  }

  grpcCredentials(): ServerCredentials {
    return new ReloadingCredentials(this);
  }

  close(): void {
    clearInterval(this.timer);
  }

  private read(): Pems {
    const { cert, key, clientCa } = this.files;
    return { ...readIdentity(cert, key), ca: clientCa === undefined ? undefined : readCertificates(clientCa) };
  }

  private reload(): void {
    try {
      const pems = this.read();
      this.problem = '';
      if ((['cert', 'key', 'ca'] as const).every((name) => String(pems[name]) === String(this.current[name]))) return;
      this.current = usable(pems);
      for (const listener of this.listeners) listener(pems);
      this.log.info({}, 'reloaded the TLS files');
    } catch (error) {
      const problem = messageOf(error);
      if (problem !== this.problem) this.log.warn({ problem }, 'keeping the earlier TLS files');
      this.problem = problem;
    }
  }
}

function usable(pems: Pems): Pems {
  try {
    createSecureContext(pems);
    return pems;
  } catch (error) {
    throw new ErrnoError('EINVAL', `the TLS files cannot be used: ${messageOf(error)}`);
  }
}

/** grpc-js's own file watcher refuses every connection while a file is missing or does not match. */
class ReloadingCredentials extends ServerCredentials {
  constructor(certificates: Certificates) {
    super({ requestCert: certificates.isMutual, rejectUnauthorized: true }, certificates.current);
    certificates.listeners.push((pems) => this.updateSecureContextOptions(pems));
  }

  _equals(other: ServerCredentials): boolean {
    return other === this;
  }
}

import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFileSync, statSync } from 'node:fs';
import { ErrnoError, messageOf } from '../base/errors.js';

const MAX_SIZE = 4 << 20;

/** Reads a PEM file of one certificate or more. Node would take any text, and then trust nobody. */
export function readCertificates(path: string): Buffer {
  const pem = read(path);
  parse(() => new X509Certificate(pem), `${path} holds no PEM certificate`);
  return pem;
}

/** Reads a certificate chain and the key that belongs to it. */
export function readIdentity(certPath: string, keyPath: string): { cert: Buffer; key: Buffer } {
  const [cert, key] = [readCertificates(certPath), read(keyPath)];
  // With a passphrase given, OpenSSL does not ask the terminal for one.
  const parsed = parse(() => createPrivateKey({ key, passphrase: '' }), `${keyPath} holds no unencrypted PEM key`);
  if (!new X509Certificate(cert).checkPrivateKey(parsed))
    throw new ErrnoError('EINVAL', `the key in ${keyPath} does not belong to the certificate in ${certPath}`);
  return { cert, key };
}

function read(path: string): Buffer {
  try {
    const status = statSync(path);
    if (!status.isFile()) throw new Error('it is not a regular file');
    if (status.size > MAX_SIZE) throw new Error(`it is larger than ${MAX_SIZE} bytes`);
    const text = readFileSync(path, 'utf8').trimStart();
    return Buffer.from(text);
  } catch (error) {
    throw new ErrnoError('ENOENT', `cannot read ${path}: ${messageOf(error).replace(/^E[A-Z]+: |, \w+ '.*$/gs, '')}`);
  }
}

function parse<T>(attempt: () => T, problem: string): T {
  try {
    return attempt();
  } catch {
    throw new ErrnoError('EINVAL', problem);
  }
}

// Throwaway certificate authorities.
import { randomUUID } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { generate } from 'selfsigned';
import { scratch } from './programs.js';

const DNS_NAME = 2;
const IP_ADDRESS = 7;

/** Resolves to { ca, caFile, issue }. `issue(names)` resolves to { cert, key, certFile, keyFile }. */
export async function makeAuthority() {
  const authority = await make(`authority ${randomUUID()}`, [
    { name: 'basicConstraints', cA: true, critical: true },
    { name: 'keyUsage', keyCertSign: true, critical: true },
  ]);
  return {
    ca: authority.cert,
    caFile: authority.certFile,
    issue(names = ['localhost', '127.0.0.1']) {
      const altNames = names.map((value) =>
        /^[\d.]+$/.test(value) ? { type: IP_ADDRESS, ip: value } : { type: DNS_NAME, value },
      );
      const ca = { cert: String(authority.cert), key: String(authority.key) };
      return make('leaf', [{ name: 'subjectAltName', altNames }], ca);
    },
  };
}

async function make(name, extensions, ca) {
  const made = await generate([{ name: 'commonName', value: name }], {
    keyType: 'ec',
    algorithm: 'sha256',
    extensions,
    ca,
  });
  const folder = scratch();
  const [certFile, keyFile] = [join(folder, 'tls.crt'), join(folder, 'tls.key')];
  writeFileSync(certFile, made.cert);
  writeFileSync(keyFile, made.private);
  return { cert: Buffer.from(made.cert), key: Buffer.from(made.private), certFile, keyFile };
}

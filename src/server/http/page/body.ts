/** What is too long for an address comes as the body of the request. */
import type { IncomingMessage } from 'node:http';
import { Tab } from '../../../base/allowance.js';
import { ErrnoError } from '../../../base/errors.js';
import type { Account } from '../../../core/account.js';
import { checkLimit } from '../../../core/limits.js';
import type { Exchange } from '../route.js';

/** The body as text, which may be as long as a rig file. It is charged to `account` while it comes in. */
export async function bodyText({ request, lab }: Exchange, account: Account): Promise<string> {
  const tab = new Tab(account.memory);
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of chunksOf(request)) {
      checkLimit(lab.host.limits, 'yamlSize', Math.max(statedSize(request), (size += chunk.length)));
      tab.take(chunk.length);
      chunks.push(chunk);
    }
    return Buffer.concat(chunks).toString();
  } finally {
    tab.release();
  }
}

/** Stores the body as the RPC Upload would, within the same limits. Returns its token, or nothing for an empty body. */
export async function bodyUpload({ request, lab }: Exchange, account: Account): Promise<string> {
  let token = '';
  try {
    for await (const chunk of chunksOf(request))
      token = await lab.uploads.append(token, chunk, statedSize(request), account);
    return token;
  } catch (error) {
    await lab.uploads.drop(token);
    throw error;
  }
}

function statedSize({ headers }: IncomingMessage): number {
  return Number(headers['content-length'] ?? 0);
}

/** If the reader gives up, the rest is discarded: a browser takes no answer until it has sent all. */
async function* chunksOf(request: IncomingMessage): AsyncGenerator<Buffer> {
  try {
    yield* request.iterator({ destroyOnReturn: false }) as AsyncIterable<Buffer>;
  } catch {
    throw new ErrnoError('EPIPE', 'the request broke off');
  } finally {
    request.resume();
  }
}

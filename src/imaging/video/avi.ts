import { join } from '../../base/bytes.js';
import type { ByteReader } from './byte-reader.js';

/**
 * The next frame that an encoder writes as AVI. That gives the length of each frame ahead of it; in a bare stream a
 * frame's end shows only when the next starts.
 */
export async function nextAviFrame(reader: ByteReader): Promise<Buffer> {
  const read = async (count: number): Promise<Buffer> => {
    const bytes = await reader.read(count);
    if (!bytes) throw new Error('the video encoder has ended');
    return join(bytes);
  };
  for (;;) {
    const header = await read(8);
    const name = header.toString('latin1', 0, 4);
    const length = name === 'RIFF' || name === 'LIST' ? 4 : header.readUInt32LE(4);
    const body = await read(length + (length & 1));
    if (name === '00dc' && length > 0) return body.subarray(0, length);
  }
}

/** Where the bytes of one FrameChunk lie in its frame. */
export interface ChunkPlace {
  readonly plane: number;
  readonly offset: number;
  /** The length of its plane. */
  readonly total: number;
  /** It ends the frame. */
  readonly last: boolean;
}

/** Cuts planes of these lengths into chunks of up to `size` bytes. An empty plane has one empty chunk. */
export function chunkPlaces(lengths: readonly number[], size: number): ChunkPlace[] {
  const places: ChunkPlace[] = [];
  for (const [plane, total] of lengths.entries()) {
    for (let offset = 0; offset === 0 || offset < total; offset += size)
      places.push({ plane, offset, total, last: plane === lengths.length - 1 && offset + size >= total });
  }
  return places;
}

/** The bytes in one Upload or WriteBuffer. With its other fields, a request stays under nginx's default limit of 1 MiB. */
export const PIECE_SIZE = (1 << 20) - 4096;

/** The most bytes in one Write. Clients send a longer write() in pieces of this length, and then the rest. */
export const MAX_WRITE = 2 << 20;

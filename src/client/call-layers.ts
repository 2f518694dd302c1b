import type { Http2Stream } from 'node:http2';

/** One of the objects that grpc-js wraps a call in. It exports none of them, so any field may be missing. */
export interface Layer {
  call?: Layer | null;
  nextCall?: Layer;
  child?: Layer | null;
  underlyingCalls?: Layer[];
  http2Stream?: Http2Stream;
  decoder?: { readState?: unknown; maxReadMessageLength?: unknown; write?: (data: Buffer) => Buffer[] };
}

/** The layer of a call that has its HTTP/2 stream. There is none until the call has a connection. */
export function lowestLayerOf(call: object): Layer | undefined {
  let layer: Layer | null | undefined = call;
  while (layer && !layer.http2Stream)
    layer = layer.nextCall ?? layer.call ?? layer.child ?? layer.underlyingCalls?.at(-1);
  return layer ?? undefined;
}

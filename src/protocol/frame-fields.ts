/** The numbers of the fields that hold a frame's bytes. Both ends handle these themselves, so as not to copy them. */

/** `data` in ReadResponse and ReadBufferResponse. */
export const READ_DATA_FIELD = 1;
/** `chunk` in StreamFramesResponse and CaptureResponse. */
export const CHUNK_FIELD = 1;
/** `data` in FrameChunk. */
export const CHUNK_DATA_FIELD = 7;

/** An ErrnoError as google.rpc.Status, for the trailer `grpc-status-details-bin`. */
import { BinaryReader, BinaryWriter, WireType } from '@bufbuild/protobuf/wire';
import { ErrnoError } from '../base/errors.js';
import { ErrorDetail } from '../gen/v4l2d/v1/error.js';
import type { Errno } from '../uapi/errno.js';

const ERROR_INFO = 'type.googleapis.com/google.rpc.ErrorInfo';
const ERROR_DETAIL = 'type.googleapis.com/v4l2d.v1.ErrorDetail';
/** With the message twice and base64, this keeps the trailers under 4 KiB. */
const MAX_DETAIL = 900;

type Field = readonly [number, string | Uint8Array];

/** `room` is for the bytes of the ErrorDetail. */
export function encodeStatus(code: number, message: string, error: ErrnoError, room = MAX_DETAIL): Buffer {
  const entry = (key: string, value: string): Field => [
    3,
    encode([
      [1, key],
      [2, value],
    ]),
  ];
  const any = (type: string, value: Uint8Array): Field => [
    3,
    encode([
      [1, type],
      [2, value],
    ]),
  ];
  const info = encode([
    [1, error.reason],
    [2, 'v4l2d'],
    entry('errno', error.errno),
    entry('number', String(error.number)),
  ]);
  const detail = ErrorDetail.fromPartial(error.details);
  for (const list of ['controls', 'controlSizes'] as const)
    if (ErrorDetail.encode(detail).finish().length > room) detail[list] = [];
  const detailBytes = ErrorDetail.encode(detail).finish();
  const fields = encode([
    [2, message],
    any(ERROR_INFO, info),
    ...(detailBytes.length > 0 ? [any(ERROR_DETAIL, detailBytes)] : []),
  ]);
  return Buffer.concat([new BinaryWriter().tag(1, WireType.Varint).int32(code).finish(), fields]);
}

export function decodeStatus(errno: Errno, message: string, status: Uint8Array | undefined): ErrnoError {
  const details = new Map(
    fieldsOf(status, 3).map((any) => [Buffer.from(fieldsOf(any, 1)[0] ?? []).toString(), fieldsOf(any, 2)[0]]),
  );
  const [reason] = fieldsOf(details.get(ERROR_INFO), 1);
  const detail = details.get(ERROR_DETAIL);
  return new ErrnoError(errno, message.replace(`${errno}: `, ''), {
    reason: reason && Buffer.from(reason).toString(),
    details: detail && ErrorDetail.decode(detail),
  });
}

function encode(fields: readonly Field[]): Uint8Array {
  const writer = new BinaryWriter();
  for (const [number, value] of fields)
    writer.tag(number, WireType.LengthDelimited).bytes(typeof value === 'string' ? Buffer.from(value) : value);
  return writer.finish();
}

function fieldsOf(message: Uint8Array = new Uint8Array(), wanted: number): Uint8Array[] {
  const found: Uint8Array[] = [];
  for (const reader = new BinaryReader(message); reader.pos < reader.len;) {
    const [number, type] = reader.tag();
    if (number === wanted && type === WireType.LengthDelimited) found.push(reader.bytes());
    else reader.skip(type);
  }
  return found;
}

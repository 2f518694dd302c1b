// A bare grpc-js server, with every message encoded ahead of time. It prints its port.
//
//   server.js MESSAGE_FILE
import { readFileSync } from 'node:fs';
import grpc from '@grpc/grpc-js';
import { CaptureResponse } from '../../dist/gen/v4l2d/v1/capture.js';

const INTERVAL_NS = 1e9 / 30;
/** As many frames as a camera has buffers may wait to be sent. */
const BACKLOG = 4;

const message = readFileSync(process.argv[2]);
const same = (bytes) => bytes;
const method = (name, responseStream) => ({
  path: `/Bare/${name}`,
  responseStream,
  requestDeserialize: same,
  responseSerialize: same,
});
const server = new grpc.Server({ 'grpc.enable_channelz': 0 });

server.addService(
  { flood: method('Flood', true), paced: method('Paced', true), unary: method('Unary', false) },
  {
    unary: (_, reply) => reply(null, message),
    flood(call) {
      const fill = () => {
        while (!call.cancelled && call.write(message));
      };
      call.on('drain', fill);
      fill();
    },
    paced(call) {
      const { chunk } = CaptureResponse.decode(message);
      const start = Number(process.hrtime.bigint()) + Math.random() * INTERVAL_NS;
      const frame = Buffer.from(message);
      const [timeAt, sequenceAt] = [varint(chunk.buffer.timestampNs, 9), varint(chunk.buffer.sequence, 5)].map(
        (bytes) => frame.indexOf(bytes),
      );
      const tick = (sequence) => {
        if (call.cancelled) return;
        // Only the number and the time are patched into the constant frame.
        if (call.writableLength < BACKLOG) {
          varint(Math.round(start + sequence * INTERVAL_NS), 9).copy(frame, timeAt);
          varint(sequence, 5).copy(frame, sequenceAt);
          call.write(frame);
        }
        later(sequence + 1);
      };
      const later = (sequence) =>
        setTimeout(tick, Math.ceil((start + sequence * INTERVAL_NS - Number(process.hrtime.bigint())) / 1e6), sequence);
      later(0);
    },
  },
);
server.bindAsync('127.0.0.1:0', grpc.ServerCredentials.createInsecure(), (_, port) => console.log(port));

/** A varint padded to a fixed length. */
function varint(value, length) {
  const bytes = Buffer.allocUnsafe(length);
  for (let index = 0, rest = BigInt(value); index < length; index++, rest >>= 7n)
    bytes[index] = Number(rest & 0x7fn) | (index < length - 1 ? 0x80 : 0);
  return bytes;
}

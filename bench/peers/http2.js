// A server on bare node:http2, with no gRPC library. It prints its port.
// /Bare/Flood sends the file as fast as it can, and /Bare/Echo sends back what it gets. Any other call gets the file as a
// frame, 30 times a second, which is cheap enough to keep a client on another core busy.
//
//   http2.js MESSAGE_FILE
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http2';
import { BinaryWriter } from '@bufbuild/protobuf/wire';
import { CaptureResponse } from '../../dist/gen/v4l2d/v1/capture.js';

const INTERVAL_MS = 1000 / 30;
/** Cameras are spread evenly over this many moments of an interval. */
const PHASES = 32;
const BUFFERS = 4;

const message = readFileSync(process.argv[2]);
const template = Buffer.concat([Buffer.alloc(5), message]);
template.writeUInt32BE(message.length, 1);
// The file's time and number take all the room that they can, so others can be patched in.
const { timestampNs, sequence } = CaptureResponse.decode(message).chunk.buffer;
const [timeAt, sequenceAt] = [timestampNs, sequence].map((value) =>
  template.indexOf(new BinaryWriter().uint64(value).finish()),
);
const phases = Array.from({ length: PHASES }, () => new Set());
const nowMs = () => Number(process.hrtime.bigint()) / 1e6;

function patchVarint(bytes, at, length, value) {
  for (let index = 0, rest = value; index < length; index++, rest = Math.floor(rest / 128))
    bytes[at + index] = (rest % 128) + (index < length - 1 ? 128 : 0);
}

let calls = 0;
const server = createServer({ maxSessionMemory: 1000 }).on('stream', (stream, headers) => {
  stream.respond({ 'content-type': 'application/grpc' });
  stream.on('error', () => {});
  if (headers[':path'] === '/Bare/Echo') return void stream.on('data', (bytes) => stream.write(bytes));
  if (headers[':path'] === '/Bare/Flood') return flood(stream);
  const phase = phases[calls++ % PHASES];
  const camera = { stream, due: 0, free: Array.from({ length: BUFFERS }, () => Buffer.from(template)) };
  stream.on('close', () => phase.delete(camera));
  phase.add(camera);
});
server.listen(0, '127.0.0.1', () => console.log(server.address().port));

let [step, dueMs] = [0, nowMs()];
setInterval(() => {
  for (const now = nowMs(); dueMs <= now; dueMs += INTERVAL_MS / PHASES) {
    for (const camera of phases[step++ % PHASES]) send(camera, dueMs);
  }
}, 1);

/** With no free buffer, the frame is dropped. */
function send(camera, dueMs) {
  const [number, bytes] = [camera.due++, camera.free.pop()];
  if (!bytes || !camera.stream.writable) return;
  patchVarint(bytes, timeAt, 9, Math.round(dueMs * 1e6));
  patchVarint(bytes, sequenceAt, 5, number);
  camera.stream.write(bytes, () => camera.free.push(bytes));
}

function flood(stream) {
  if (stream.writable) stream.write(template, () => flood(stream));
}

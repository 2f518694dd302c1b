// Reads one unpaced 1080p YUYV stream, and prints its MB/s. `bare` is the least that a client on node:http2 can do to give
// whole frames: it copies the bytes into a new buffer for each frame, and decodes nothing. `blind` only counts them.
// All load the same modules, since the size of the heap decides what the garbage collector costs.
//
//   reader.js ours|bare|blind ADDRESS SECONDS
import { connect } from 'node:http2';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client } from '../../dist/client/index.js';
import { CaptureRequest } from '../../dist/gen/v4l2d/v1/capture.js';

const FRAME_BYTES = 1920 * 1080 * 2;
const WINDOW = 8 << 20;
const request = { width: 1920, height: 1080, pixelFormat: 'YUYV', unpaced: true };
const [who, address, seconds] = process.argv.slice(2);
let bytes = 0;

async function ours() {
  for await (const { data } of new Client(address).capture('webcam', request)) bytes += data.length;
}

function bareCall() {
  const session = connect(`http://${address}`, { settings: { initialWindowSize: WINDOW } });
  session.on('connect', () => session.setLocalWindowSize(WINDOW));
  const path = '/v4l2d.v1.CaptureService/Capture';
  const call = session.request({ ':method': 'POST', ':path': path, 'content-type': 'application/grpc' });
  const asked = CaptureRequest.fromPartial({ ...request, profile: 'webcam', chunkSize: FRAME_BYTES });
  const body = CaptureRequest.encode(asked).finish();
  call.end(Buffer.from([0, 0, 0, 0, body.length, ...body]));
  return call;
}

function blind() {
  bareCall().on('data', (data) => (bytes += data.length));
}

function bare() {
  let [frame, filled] = [Buffer.allocUnsafe(FRAME_BYTES), 0];
  bareCall().on('data', (data) => {
    const copied = data.copy(frame, filled);
    if ((filled += copied) < FRAME_BYTES) return;
    bytes += FRAME_BYTES;
    frame = Buffer.allocUnsafe(FRAME_BYTES);
    filled = data.copy(frame, 0, copied);
  });
}

void { ours, bare, blind }[who]();
await sleep(1000);
const [before, since] = [bytes, performance.now()];
await sleep(seconds * 1000);
console.log((bytes - before) / 1000 / (performance.now() - since));
process.exit();

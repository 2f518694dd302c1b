// The least that a bridge in Node can do: it starts a command, and answers each message on a Unix socket with itself.
//
//   bridge.js SOCKET echo COMMAND...       at once
//   bridge.js SOCKET PORT COMMAND...       by way of one HTTP/2 stream to http2.js
//   bridge.js SOCKET frames COMMAND...     as a poll, a DQBUF that copies a 1080p frame, and a QBUF, 30 times a second
import { spawn } from 'node:child_process';
import { createRequire } from 'node:module';
import { createServer } from 'node:net';

const require = createRequire(import.meta.url);
const [path, how, command, ...args] = process.argv.slice(2);

function echo(socket) {
  socket.on('data', (bytes) => socket.write(bytes));
}

function relay(socket) {
  const stream = require('node:http2')
    .connect(`http://127.0.0.1:${how}`)
    .request({ ':method': 'POST', ':path': '/Bare/Echo' });
  socket.on('data', (bytes) => stream.write(bytes));
  stream.on('data', (bytes) => socket.write(bytes));
}

function frames(socket) {
  const { openSync, rmSync, writevSync } = require('node:fs');
  const rows = Array(1080).fill(Buffer.alloc(1920 * 2, 1));
  const buffers = Array.from({ length: 4 }, () => {
    const name = `/dev/shm/v4l2d-bench-${process.pid}`;
    const fd = openSync(name, 'w');
    rmSync(name);
    return fd;
  });
  const start = performance.now();
  let calls = 0;
  socket.on('data', (bytes) => {
    const [frame, step] = [Math.floor(calls / 3), calls++ % 3];
    if (step === 0) return setTimeout(() => socket.write(bytes), start + (frame * 1000) / 30 - performance.now());
    if (step === 1) writevSync(buffers[frame % buffers.length], rows, 0);
    socket.write(bytes);
  });
}

const server = createServer({ echo, frames }[how] ?? relay).listen(path);
spawn(command, args, { stdio: 'inherit' }).on('exit', (status) => {
  server.close();
  process.exit(status ?? 1);
});

// Stands in for kube-proxy on one port of a Service: each connection goes to the next endpoint in a file.
import { readFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { pipeline } from 'node:stream';

const [host, port, file] = process.argv.slice(2);
let turn = 0;

createServer({ noDelay: true }, (socket) => {
  const endpoints = JSON.parse(readFileSync(file, 'utf8'));
  if (endpoints.length === 0) return socket.destroy();
  pipeline(socket, connect({ ...endpoints[turn++ % endpoints.length], noDelay: true }), socket, () => {});
}).listen(Number(port), host, () => console.log('listening'));

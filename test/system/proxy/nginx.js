// Debian's nginx on loopback, in front of a gRPC server.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { scratch } from '../../support/programs.js';
import { until } from '../../support/server.js';

export class Nginx {
  #folder = scratch();
  #master;

  /** `directives` go in its `server` block. All else is at nginx's defaults, but for where its files are. */
  static async start(upstream, directives = '') {
    const nginx = new Nginx();
    nginx.port = await freePort();
    nginx.address = `127.0.0.1:${nginx.port}`;
    const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((kind) => `${kind}_temp_path ${kind};`);
    writeFileSync(
      join(nginx.#folder, 'nginx.conf'),
      `daemon off;
      pid pid;
      error_log error.log notice;
      events {}
      http {
        access_log off;
        ${temporary.join(' ')}
        server {
          listen ${nginx.address} http2;
          ${directives}
          location / { grpc_pass grpc://${upstream}; }
        }
      }`,
    );
    await nginx.start();
    return nginx;
  }

  get log() {
    return readFileSync(join(this.#folder, 'error.log'), 'utf8');
  }

  async start() {
    const args = ['-p', this.#folder, '-c', 'nginx.conf', '-e', 'error.log'];
    this.#master = spawn('/usr/sbin/nginx', args, { stdio: ['ignore', 'inherit', 'inherit'] });
    await until(() => accepts(this.port));
  }

  /** Starts a new worker. The old one sends GOAWAY, and finishes its calls. */
  async reload() {
    const reloads = () => this.log.split('gracefully shutting down').length;
    const before = reloads();
    this.#master.kill('SIGHUP');
    await until(() => reloads() > before);
  }

  /** Breaks every connection. */
  async stop() {
    if (this.#master.exitCode !== null) return;
    this.#master.kill('SIGTERM');
    await once(this.#master, 'exit');
  }
}

async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

function accepts(port) {
  const socket = connect(port, '127.0.0.1');
  return once(socket, 'connect')
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}

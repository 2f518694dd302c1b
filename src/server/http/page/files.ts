import { readdirSync } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { extname } from 'node:path';
import { reply, type Route } from '../route.js';

const FOLDER = new URL('../../../page/', import.meta.url);

const POLICY = [
  "default-src 'none'",
  // Graphviz is WebAssembly.
  "script-src 'self' 'wasm-unsafe-eval'",
  "style-src 'self'",
  "img-src 'self'",
  "connect-src 'self'",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
].join('; ');

const types: Record<string, string> = {
  '.html': 'text/html',
  '.css': 'text/css',
  '.js': 'text/javascript',
  '.svg': 'image/svg+xml',
};

/** A route for each file of the page. Graphs are laid out in the browser, so that a large one holds up no stream. */
export const files = [
  ...readdirSync(FOLDER).map((name) => file(name === 'index.html' ? '/' : `/page/${name}`, new URL(name, FOLDER))),
  file('/page/viz.js', new URL(import.meta.resolve('@viz-js/viz'))),
];

function file(path: string, source: URL): Omit<Route, 'role'> {
  const type = `${types[extname(source.pathname)] ?? 'text/plain'}; charset=utf-8`;
  return {
    method: 'GET',
    path,
    async handle({ response }) {
      reply(response.setHeader('content-security-policy', POLICY), 200, await readFile(source), type);
    },
  };
}

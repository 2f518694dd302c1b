// Builds the web page into the folder of the given file. It only strips types: scripts/lint.sh checks them.
import { copyFileSync, readFileSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { build } from 'esbuild';

const folder = dirname(process.argv[2]);

/** For any script or style sheet that a browser runs. page/tsconfig.json says how to compile JSX. */
const forBrowsers = {
  bundle: true,
  minify: true,
  format: 'esm',
  target: 'es2022',
  banner: { js: `/*! Includes Preact.\n${readFileSync('node_modules/preact/LICENSE', 'utf8')}*/` },
  logLevel: 'warning',
};

rmSync(folder, { recursive: true, force: true });
// Graphviz is large, so the server sends it apart, when a graph is on show.
await build({
  ...forBrowsers,
  entryPoints: ['page/live/main.tsx', 'page/live/style.css'],
  external: ['./viz.js'],
  outdir: folder,
});
// The server puts these two inside each report.
await build({
  ...forBrowsers,
  entryPoints: ['page/report/main.tsx', 'page/report/style.css'],
  outdir: join(folder, '../report'),
});
// Last, since scripts/assets.js takes index.html as the sign of a finished build.
for (const name of ['icon.svg', 'index.html']) copyFileSync(join('page/live', name), join(folder, name));

// Puts the client commands and all that they import into one script. src/cli/bundled.ts says why, and runs it.
import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { relative, resolve } from 'node:path';
import { build } from 'esbuild';

/** Each module keeps the address of its own file, beside which it finds its workers and data. */
const ownAddresses = {
  name: 'own-addresses',
  setup({ onLoad }) {
    onLoad({ filter: /[\\/]dist[\\/].*\.js$/ }, ({ path }) => {
      if (!path.startsWith(resolve('dist'))) return undefined;
      const own = JSON.stringify(relative('dist/cli', path).replaceAll('\\', '/'));
      return { contents: readFileSync(path, 'utf8').replaceAll('import.meta', `metaOf(${own})`) };
    });
  },
};

/** zod's messages in other languages are a fifth of the script. */
const onlyEnglish = {
  name: 'only-english',
  setup: ({ onLoad }) =>
    onLoad({ filter: /zod.v4.locales.index\.js$/ }, () => ({ contents: "export { default as en } from './en.js';" })),
};

/** Our small pure dependencies go in. The others are loaded from node_modules, by the few commands that need them. */
const inside = ['@bufbuild/protobuf', 'commander', 'fastest-levenshtein', 'yaml', 'zod'];
const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));

const { outputFiles } = await build({
  entryPoints: ['dist/cli/program.js'],
  write: false,
  minifyWhitespace: true,
  lineLimit: 200,
  bundle: true,
  platform: 'node',
  target: 'node20',
  format: 'cjs',
  external: Object.keys(dependencies).filter((name) => !inside.includes(name)),
  // A script from a code cache cannot `import()`.
  supported: { 'dynamic-import': false },
  plugins: [ownAddresses, onlyEnglish],
  logLevel: 'warning',
});

// It is read as Latin-1, which is quickest. esbuild leaves other characters in regular expressions.
const code = outputFiles[0].text.replace(
  /[^\0-\x7f]/g,
  (each) => `\\u${each.charCodeAt(0).toString(16).padStart(4, '0')}`,
);
const digest = createHash('sha256').update(code).digest('hex').slice(0, 16);
const notice = `It contains ${inside.join(', ')}, whose licences are in their packages.`;
writeFileSync('dist/cli/bundle.cjs', `// ${digest}\n// ${notice}\n(function (module, require, metaOf) {${code}})`);

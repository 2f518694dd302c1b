// Builds the web page into the folder of the given file. It only strips types: scripts/lint.sh checks them.
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';

const folder = dirname(process.argv[2]);
const compilerOptions = { target: 'ES2022', module: 'ES2022', verbatimModuleSyntax: true };

rmSync(folder, { recursive: true, force: true });
mkdirSync(folder, { recursive: true });
for (const name of readdirSync('page').filter((each) => !/\.(d\.ts|json)$/.test(each))) {
  const text = readFileSync(join('page', name), 'utf8');
  const built = name.endsWith('.ts') ? ts.transpileModule(text, { compilerOptions }).outputText : text;
  writeFileSync(join(folder, name.replace(/\.ts$/, '.js')), built);
}

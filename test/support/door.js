// The driver that docs/write-a-driver.md shows for actions, taken from the page.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { root } from './programs.js';

const [, code] = /^## Actions$.*?```ts\n(.*?)```/ms.exec(readFileSync(join(root, 'docs/write-a-driver.md'), 'utf8'));
const source = code.replace('v4l2d/driver', pathToFileURL(join(root, 'dist/driver-kit/index.js')).href);

export const { door } = await import(`data:text/javascript,${encodeURIComponent(source)}`);

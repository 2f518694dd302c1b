#!/usr/bin/env node
import { loadBundle } from './bundled.js';

/** Those that a test may run again and again. `serve` and `check` must share our modules with the user's drivers. */
const BUNDLED = ['run', 'env', 'capture', 'devices', 'show', 'act', 'fault', 'plug', 'unplug', 'advance', 'state'];

const args = process.argv.slice(2);
const { main } = BUNDLED.includes(args[0] ?? '') ? loadBundle(args) : await import('./program.js');
await main();

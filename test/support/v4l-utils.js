// Programs under `v4l2d run`, and above all v4l2-compliance, v4l2-ctl and media-ctl.
import assert from 'node:assert/strict';
import { writeFileSync } from 'node:fs';
import { basename, delimiter, join } from 'node:path';
import { installConda, kernel, needs, output, scratch, v4l2d } from './programs.js';
import { serve } from './server.js';

/** Makes the enclosing suite put a current v4l2-compliance, v4l2-ctl and media-ctl on PATH. */
export function needsV4lUtils() {
  needs({ apt: ['gcc', 'libc6-dev'] });
  before('unpack v4l-utils', async function () {
    this.timeout(600_000);
    const folder = (await output(join(kernel, 'v4l-utils'))).trim();
    if (!process.env.PATH.startsWith(folder)) process.env.PATH = folder + delimiter + process.env.PATH;
  });
}

/**
 * The flags of `v4l2d run` for some devices: a profile's name or a list of them, on an unpaced clock; the contents of
 * a rig file; or `{ server, flags? }`.
 */
export function rigFlags(devices) {
  if (devices.server) return ['--server', devices.server, ...(devices.flags ?? [])];
  const rig = devices.devices
    ? devices
    : { clock: 'unpaced', devices: [devices].flat().map((profile) => ({ profile })) };
  const file = join(scratch(), 'rig.json');
  writeFileSync(file, JSON.stringify(rig));
  return ['--rig', file];
}

/**
 * Runs `command`, an array, with `devices` as for `rigFlags`. Resolves to { status, stdout, stderr }. Where
 * test/system/transports.test.js asks for gRPC, a server in another process takes the place of the private one.
 */
export async function under(devices, command, options) {
  const server = process.env.TEST_TRANSPORT === 'grpc' && !devices.server ? await serve() : undefined;
  const flags = [...(server ? ['--server', server.address] : []), ...rigFlags(devices)];
  return v4l2d(['run', ...flags, '--', ...command], { timeout: 150_000, ...options }).finally(() => server?.stop());
}

/** Like `under`, but a failure throws with the output. Resolves to stdout. */
export async function outputUnder(devices, command, options) {
  const { status, stdout, stderr } = await under(devices, command, options);
  assert.equal(status, 0, `${command.join(' ')} ended with ${status}\n${stdout}\n${stderr}`);
  return stdout;
}

/** Reads the report of v4l2-compliance. `tests` has each line's { name, result }, in order. */
export function parseCompliance(report) {
  const lines = report.split(/[\r\n]+/);
  const totals = [...report.matchAll(/Total for .*: (\d+), Succeeded: (\d+), Failed: (\d+), Warnings: (\d+)/g)].at(-1);
  assert.ok(totals, `v4l2-compliance did not finish:\n${report}`);
  const [total, succeeded, failed] = totals.slice(1).map(Number);
  const tests = lines
    .map((line) => /\btest (.+): (OK.*|FAIL.*)$/.exec(line))
    .filter(Boolean)
    .map(([, name, result]) => ({ name, result }));
  const warnings = lines.flatMap((line) => /\bwarn: (.*)/.exec(line)?.[1] ?? []);
  return {
    total,
    succeeded,
    failed,
    warnings,
    tests,
    report: lines.filter((line) => !/Frame #\d+\s*(\(\w+\))?\s*$/.test(line)).join('\n'),
  };
}

/** Runs v4l2-compliance, behind the command `prefix` if any, and asserts that nothing failed. Resolves to its report. */
export async function assertCompliant(devices, args, { prefix = [], ...options } = {}) {
  const { stdout, stderr } = await under(devices, [...prefix, 'v4l2-compliance', ...args], options);
  const result = parseCompliance(stdout + stderr);
  assert.equal(result.failed, 0, result.report);
  return result;
}

/** The folder with the headers of Linux 6.12, which are newer than Debian 12's. */
export function linuxHeaders() {
  const [machine, name] = process.arch === 'arm64' ? ['aarch64', 'aarch64'] : ['x86_64', '64'];
  return join(installConda(`kernel-headers_linux-${name}=6.12`), `${machine}-conda-linux-gnu/sysroot/usr/include`);
}

/** Compiles one C file. Resolves to the program's path. */
export async function compile(source, flags = []) {
  const program = join(scratch(), basename(source, '.c'));
  await output('cc', [source, '-o', program, ...flags]);
  return program;
}

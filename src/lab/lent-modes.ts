/**
 * A browser makes a thousand calls to list a camera's sizes and rates. A client may answer those itself for a moment,
 * if nothing could tell. Whatever would change an answer waits for that moment to pass before it returns.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { ErrnoError } from '../base/errors.js';
import { whenReady } from '../base/eventually.js';
import { turnOf } from '../base/turns.js';
import { perform } from '../core/dispatch.js';
import type { Handle } from '../core/handle.js';
import type { Machine } from '../core/machine.js';
import type { DeviceNode } from '../core/node.js';
import type { Handler } from '../core/operations.js';
import { BufferType } from '../gen/v4l2d/v1/common.js';
import type { BorrowModesRequest, BorrowModesResponse, LentFormat } from '../gen/v4l2d/v1/file.js';
import { streamTypes } from '../protocol/buffer-type.js';
import { MOST_ANSWERED } from '../protocol/call-stream.js';
import type { IoctlArgument } from '../protocol/ioctls.js';
import { Survey } from './survey.js';

const LOAN_MS = 50;
/** No format is added to a reply that has this many sizes and intervals. */
const MOST_ENTRIES = 4096;

const loanEnds = new WeakMap<Machine, number>();

export async function lendModes(
  handle: Handle,
  { withFormats, answered }: BorrowModesRequest,
): Promise<BorrowModesResponse> {
  const { node } = handle;
  const most = node.options.fixedModes ? MOST_ANSWERED : 0;
  if (answered.length > most)
    throw new ErrnoError('EINVAL', `${node.path} takes ${most} calls in \`answered\`, and not ${answered.length}`);
  for (const { index, pixelFormat, size } of answered) {
    const turn = turnOf(node.machine.account);
    if (turn) await turn;
    if (size) await replay(handle, 'ENUM_FRAMEINTERVALS', { index, pixelFormat, ...size });
    else await replay(handle, 'ENUM_FRAMESIZES', { index, pixelFormat });
  }
  const formats = withFormats && canLend(node) ? await formatsOf(handle) : [];
  if (!canLend(node)) return { validMs: 0, formats: [] };
  loanEnds.set(node.machine, performance.now() + LOAN_MS);
  return { validMs: LOAN_MS, formats };
}

/** Call it after a fault is set or a device goes. From then on, every client sees the change. */
export async function outlastLoans(machine: Machine): Promise<void> {
  const end = loanEnds.get(machine) ?? 0;
  while (performance.now() < end) await sleep(end - performance.now());
}

/** Makes a call for the record. It has had its answer, so no lock, fault or unplug bears on it. */
async function replay<N extends 'ENUM_FRAMESIZES' | 'ENUM_FRAMEINTERVALS'>(
  handle: Handle,
  name: N,
  argument: IoctlArgument<N>,
): Promise<void> {
  const { operations, lock } = handle.node;
  const handler: Handler<N> | undefined = operations[name];
  if (!handler) return;
  try {
    await perform(handle, { name, argument }, (call) => {
      call.lockName = lock?.name ?? '';
      return whenReady(handler(argument, call), (result) => result ?? {});
    });
  } catch {
    // The trace has the error.
  }
}

function canLend({ options, registered, lock, device }: DeviceNode): boolean {
  return Boolean(options.fixedModes) && registered && !lock?.holder && !device.interference.hindersCalls?.();
}

/** Those whose sizes are all discrete. */
async function formatsOf(handle: Handle): Promise<LentFormat[]> {
  const { capabilities, machine } = handle.node;
  const survey = new Survey(handle, streamTypes(capabilities)[0] ?? BufferType.UNSPECIFIED);
  const formats: LentFormat[] = [];
  let entries = 0;
  for (const pixelFormat of await survey.fourccs()) {
    const sizes = [];
    for (const size of allDiscrete(await survey.list('ENUM_FRAMESIZES', { pixelFormat }))) {
      if (entries >= MOST_ENTRIES) return formats;
      await turnOf(machine.account);
      const intervals = allDiscrete(await survey.list('ENUM_FRAMEINTERVALS', { pixelFormat, ...size }));
      sizes.push({ size, intervals });
      entries += 1 + intervals.length;
    }
    if (sizes.length > 0) formats.push({ pixelFormat, sizes });
  }
  return formats;
}

function allDiscrete<T>(answers: readonly { discrete?: T | undefined }[]): T[] {
  const values = answers.flatMap(({ discrete }) => discrete ?? []);
  return values.length === answers.length ? values : [];
}

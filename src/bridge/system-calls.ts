// The library's requests, each carried out over the protocol.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { ErrnoError } from '../base/errors.js';
import { MAX_WRITE } from '../protocol/chunks.js';
import { ioctlByNumber } from '../protocol/ioctls.js';
import type { Caller } from './caller.js';
import type { FileTable, OpenFile } from './file-table.js';
import { storeAt, type Sysfs } from './hotplug/attributes.js';
import type { Monitors } from './hotplug/monitors.js';
import { ioctl } from './ioctl.js';
import { poll } from './polling.js';
import { pollEntry, requests, type Message } from './preload/wire.js';
import type { CallerWait } from './remote.js';
import { array, decode, encode } from './structs/layout.js';

export interface Context extends Sysfs {
  readonly files: FileTable;
  readonly monitors: Monitors;
}

type SystemCall = (context: Context, request: Message, caller: Caller) => Promise<number | bigint> | number;

/** Linux's own limit on one read or write (MAX_RW_COUNT). */
const LONGEST_TRANSFER = 0x7fff_f000n;
/** sysfs takes a page at a time. */
const LONGEST_ATTRIBUTE = 4096n;

/** Waits for the closes that came before this call, on whichever connection. */
async function settle({ files }: Context): Promise<number> {
  await nextTurn();
  await nextTurn();
  await files.settled();
  return 0;
}

const open: SystemCall = async (context, { args: [major, minor, flags, process], payload }, caller) => {
  // A process that was killed a moment ago has freed its camera.
  await settle(context);
  const node = context.tree.findNode(Number(major), Number(minor));
  if (!node) throw new ErrnoError('ENODEV', 'no such device');
  return context.files.open(
    node,
    { flags: Number(flags), label: `${String(payload ?? '')}[${process}]`, pid: Number(process) },
    caller,
  );
};

const ioctlCall: SystemCall = ({ files }, { args: [id, nonblocking, number, address, tail], payload }, caller) =>
  files.use(Number(id), (file) => {
    const [argument, planes] =
      payload && tail > 0n ? [payload.subarray(0, -Number(tail)), payload.subarray(-Number(tail))] : [payload];
    const request = { number: Number(number), address, argument, planes, nonblocking: nonblocking !== 0n };
    const name = ioctlByNumber.get(request.number) ?? 'CUSTOM';
    return file.handle.tracing(name, ioctl(files, file, request, caller), request.number);
  });

interface Transfer {
  address: bigint;
  count: number;
  wait: CallerWait;
}

function transfer(
  name: 'read' | 'write',
  move: (file: OpenFile, transfer: Transfer, caller: Caller) => Promise<number>,
): SystemCall {
  return ({ files }, { args: [id, nonblocking, address, length] }, caller) => {
    if (length < 0n) throw new ErrnoError('EFAULT', 'the length is negative');
    const count = Number(length < LONGEST_TRANSFER ? length : LONGEST_TRANSFER);
    const wait = { nonblocking: nonblocking !== 0n, interruption: caller.interruption };
    return files.use(Number(id), (file) => file.handle.tracing(name, move(file, { address, count, wait }, caller)));
  };
}

const read = transfer('read', async ({ handle }, { address, count, wait }, caller) => {
  const { data } = await handle.callAndWait('read', { count }, wait);
  caller.copyToUser(address, data);
  return data.length;
});

const writeNode = transfer('write', async ({ handle }, { address, count, wait }, caller) => {
  let written = 0;
  try {
    do {
      const data = await caller.copyFromUser(address + BigInt(written), Math.min(MAX_WRITE, count - written));
      const taken = (await handle.callAndWait('write', { data }, wait)).count;
      written += taken;
      if (taken < data.length) break;
    } while (written < count);
  } catch (error) {
    if (written === 0) throw error;
  }
  return written;
});

const write: SystemCall = async (context, request, caller) => {
  const [id, , address, length] = request.args;
  if (context.files.find(Number(id))?.kind === 'request') throw new ErrnoError('EBADF', 'a request is read-only');
  const attribute = context.files.findAttribute(Number(id));
  if (!attribute) return writeNode(context, request, caller);
  const count = Number(length < LONGEST_ATTRIBUTE ? length : LONGEST_ATTRIBUTE);
  if (count > 0) await attribute(await caller.copyFromUser(address, count));
  return count;
};

const openAttribute: SystemCall = (context, { args: [flags], payload }, caller) => {
  const path = context.tree.nameOf(String(payload));
  return context.files.openAttribute(storeAt(context, path), Number(flags), caller);
};

const joinGroups: SystemCall = ({ monitors }, { args: [port, groups] }) =>
  Number(monitors.join(Number(port), Number(groups)));

const setFilter: SystemCall = ({ monitors }, { args: [port], payload }) => {
  monitors.setFilter(Number(port), Buffer.from(payload ?? []));
  return 0;
};

const mmap: SystemCall = ({ files }, { args: [id, address, length, protection, flags, offset] }, caller) =>
  files.use(Number(id), (file) =>
    file.handle.tracing(
      'mmap',
      files.map(file, { address, length, protection: Number(protection), flags: Number(flags), offset }, caller),
    ),
  );

const pollCall: SystemCall = async ({ files }, { args: [timeoutMs, address], payload }, caller) => {
  if (!payload) throw new ErrnoError('EFAULT', 'bad address');
  const list = array(pollEntry, Math.floor(payload.length / pollEntry.size));
  const entries = decode(list, payload);
  const targets = entries.map(({ file, events }) => ({ file: Number(file), events }));
  const held = targets.map(({ file }) => files.find(file)?.held.retain());
  const revents = await poll(files, targets, Number(timeoutMs), caller.interruption);
  held.forEach((file) => file?.release());
  caller.copyToUser(
    address,
    encode(
      list,
      entries.map((entry, i) => ({ ...entry, revents: revents[i] })),
    ),
  );
  return 0;
};

export const systemCalls: ReadonlyMap<number, SystemCall> = new Map<number, SystemCall>([
  [requests.OPEN, open],
  [requests.IOCTL, ioctlCall],
  [requests.READ, read],
  [requests.WRITE, write],
  [requests.MMAP, mmap],
  [requests.POLL, pollCall],
  [requests.SETTLE, settle],
  [requests.REFRESH, (context) => context.refresh().then(() => 0)],
  [requests.JOIN, joinGroups],
  [requests.FILTER, setFilter],
  [requests.ATTRIBUTE, openAttribute],
]);

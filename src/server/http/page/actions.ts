import { Cancellation } from '../../../base/cancellation.js';
import { ErrnoError, quote } from '../../../base/errors.js';
import type { Control } from '../../../controls/control.js';
import { ControlSet } from '../../../controls/set.js';
import { callerOf } from '../../../core/dispatch.js';
import type { DeviceNode } from '../../../core/node.js';
import { open } from '../../../core/syscalls.js';
import { MediaDevice } from '../../../media/device.js';
import type { Pad } from '../../../media/entity.js';
import type { IoctlCaller } from '../../../protocol/configure.js';
import { LinkFlag } from '../../../uapi/media.js';
import type { Exchange } from '../route.js';
import { count, deviceOf, rigOf, text } from './arguments.js';
import { dataLinks } from './graph.js';

/** In real time: under a manual clock, a lock can stay held for ever. */
const PATIENCE_MS = 5000;

export async function setControl(exchange: Exchange): Promise<void> {
  const node = nodeOf(exchange);
  const id = count(exchange, 'id');
  const control = node.part(ControlSet)?.all.find((each) => each.id === id);
  if (!control) throw new ErrnoError('ENOENT', `${node.path} has no control ${id}`);
  const controls = [{ id, ...valueOf(control, text(exchange, 'value')) }];
  await asProgram(node, (call) => call('S_EXT_CTRLS', { controls }));
  done(exchange);
}

export async function setLink(exchange: Exchange): Promise<void> {
  const node = nodeOf(exchange);
  const id = count(exchange, 'id');
  const media = MediaDevice.of(node);
  const link = media && dataLinks(media.graph).find((each) => each.id === id);
  if (!link) throw new ErrnoError('ENOENT', `${node.path} has no link ${id}`);
  const flags = (link.flags & ~LinkFlag.ENABLED) | (count(exchange, 'enabled') ? LinkFlag.ENABLED : 0);
  const end = ({ entity, index }: Pad) => ({ entity: entity.id, index });
  const requested = { source: end(link.source), sink: end(link.sink), flags };
  await asProgram(node, (call) => call('MEDIA_IOC_SETUP_LINK', { link: requested }));
  done(exchange);
}

export async function plug(exchange: Exchange): Promise<void> {
  await deviceOf(exchange).plug();
  done(exchange);
}

export async function unplug(exchange: Exchange): Promise<void> {
  await deviceOf(exchange).unplug();
  done(exchange);
}

export async function addFault(exchange: Exchange): Promise<void> {
  const member = deviceOf(exchange);
  const file = { name: 'fault', text: text(exchange, 'fault') };
  await member.addFault(
    await exchange.lab.receive(rigOf(exchange).machine.account, [], [], (reader) => reader.fault(file)),
  );
  done(exchange);
}

export function removeFault(exchange: Exchange): void {
  rigOf(exchange).removeFault(count(exchange, 'id'));
  done(exchange);
}

function done({ response }: Exchange): void {
  response.writeHead(204).end();
}

function nodeOf(exchange: Exchange): DeviceNode {
  return rigOf(exchange).machine.node(text(exchange, 'node'));
}

function valueOf(control: Control, given: string): { value: bigint } | { payload: Buffer } {
  if (control.isCompound) throw new ErrnoError('EINVAL', `the page cannot set ${quote(control.name)}: it is compound`);
  if (control.type === 'string') return { payload: Buffer.from(`${given}\0`) };
  if (!/^(-?\d{1,19}|0x[\da-f]{1,16})$/i.test(given.trim()))
    throw new ErrnoError('EINVAL', `${quote(control.name)} takes a whole number, not ${quote(given)}`);
  const value = BigInt(given);
  const fitted =
    control.type === 'bitmask' ? BigInt.asUintN(32, value) : BigInt.asIntN(control.is32Bit ? 32 : 64, value);
  if (fitted !== value) throw new ErrnoError('ERANGE', `${value} does not fit in ${quote(control.name)}`);
  return { value };
}

/** Opens, calls and closes as any program does, so that priorities, locks, faults and events all apply. */
async function asProgram(node: DeviceNode, use: (call: IoctlCaller) => Promise<unknown>): Promise<void> {
  const cancellation = new Cancellation();
  const work = async (): Promise<void> => {
    const handle = await open(node.machine, node.path, { label: 'web page', cancellation });
    await use(callerOf(handle, { cancellation })).finally(() => handle.close());
  };
  const giveUp = (): void =>
    cancellation.cancel(new ErrnoError('ETIMEDOUT', `${node.path} did not answer in ${PATIENCE_MS / 1000} s`));
  const timer = setTimeout(giveUp, PATIENCE_MS);
  // A cancel ends the wait for a lock, but neither an injected delay nor a close.
  const abandoned = new Promise<never>((_, reject) => cancellation.onCancel(reject));
  await Promise.race([work(), abandoned]).finally(() => clearTimeout(timer));
}

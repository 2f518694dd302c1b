import { basename } from 'node:path';
import { ErrnoError, quote } from '../../../base/errors.js';
import type { Control } from '../../../controls/control.js';
import { ControlSet } from '../../../controls/set.js';
import type { DeviceNode } from '../../../core/node.js';
import { RigFile } from '../../../gen/v4l2d/v1/lab.js';
import { MediaDevice } from '../../../media/device.js';
import type { Pad } from '../../../media/entity.js';
import { faultOfText } from '../../../protocol/fault-text.js';
import { LinkFlag } from '../../../uapi/media.js';
import type { Exchange } from '../route.js';
import { count, deviceOf, rigOf, text } from './arguments.js';
import { bodyText, bodyUpload } from './body.js';
import { dataLinks } from './graph.js';

/** The value is the body. With `more`, others are likely to follow, as from a slider. */
export async function setControl(exchange: Exchange): Promise<void> {
  const node = nodeOf(exchange);
  const id = count(exchange, 'id');
  const control = node.part(ControlSet)?.all.find((each) => each.id === id);
  if (!control) throw new ErrnoError('ENOENT', `${node.path} has no control ${id}`);
  const controls = [{ id, ...valueOf(control, await bodyText(exchange, node.machine.account)) }];
  await exchange.handles.use(node, (call) => call('S_EXT_CTRLS', { controls }), { linger: exchange.query.has('more') });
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
  await exchange.handles.use(node, (call) => call('MEDIA_IOC_SETUP_LINK', { link: requested }));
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

/** The fault is the body, in any form that `v4l2d fault add` takes. */
export async function addFault(exchange: Exchange): Promise<void> {
  const member = deviceOf(exchange);
  const { account } = rigOf(exchange).machine;
  const file = { name: 'fault', text: faultOfText(await bodyText(exchange, account)) };
  await member.addFault(await exchange.lab.receive(account, [], [], (reader) => reader.fault(file)));
  done(exchange);
}

/** The body is a picture or footage, and `name` that of its file. */
export async function show(exchange: Exchange): Promise<void> {
  const { lab } = exchange;
  const [rig, member] = [rigOf(exchange), deviceOf(exchange)];
  const name = basename(text(exchange, 'name'));
  const upload = await bodyUpload(exchange, rig.machine.account);
  if (!upload) throw new ErrnoError('EINVAL', `${quote(name)} is empty`);
  try {
    // The rig may have ended while the file came in.
    rig.life.check();
    const source = { name: 'source', text: JSON.stringify({ file: name }) };
    await lab.show(rig, member.name, source, [RigFile.fromPartial({ name, upload })]);
  } finally {
    await lab.uploads.drop(upload);
  }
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

import { messageOf } from '../../../base/errors.js';
import type { Control } from '../../../controls/control.js';
import { ControlSet } from '../../../controls/set.js';
import { textOf, type Value } from '../../../controls/values.js';
import type { DeviceNode } from '../../../core/node.js';
import { heldQueue, holderOf } from '../../../lab/history/holders.js';
import type { RigDevice } from '../../../lab/rig-device.js';
import type { Rig } from '../../../lab/rig.js';
import { lockStates } from '../../../lab/state.js';
import type { Trace } from '../../../lab/trace.js';
import { QueuePart } from '../../../videobuf/queue-part.js';
import type { BufferQueue } from '../../../videobuf/queue.js';
import { reply, type Exchange } from '../route.js';
import { count } from './arguments.js';
import { graphView } from './graph.js';
import { captures, hasPicture } from './picture.js';
import type { ControlView, DeviceView, LabView, NodeView, QueueView, RigView, TraceView } from './view.js';

const SHOWN_FLAGS = ['read-only', 'write-only', 'inactive', 'grabbed', 'volatile'] as const;

const keys = new WeakMap<object, number>();
let lastKey = 0;

/** Reads the rigs as they are. It makes no call and takes no lock, so it works on a node that is stuck. */
export function sendState(exchange: Exchange): void {
  const { lab, response, watched, startId } = exchange;
  const [id, after] = [count(exchange, 'rig'), count(exchange, 'after')];
  const rig = lab.rigs.get(id);
  if (rig) watched.add(rig);
  const leftOver = rig ? undefined : watched.traceOf(id);
  const view: LabView = {
    instance: lab.host.instance,
    startId,
    uploadLimit: lab.host.limits.uploadSize,
    rigs: [...lab.rigs.values()].map((each) => ({
      id: each.id,
      name: each.info().name,
      creator: each.creator,
      devices: each.allDevices().length,
    })),
    rig: rig && rigView(rig, after),
    lastCalls: leftOver && traceView(leftOver, after),
  };
  reply(response, 200, JSON.stringify(view), 'application/json');
}

function rigView(rig: Rig, after: number): RigView {
  const { id, name, creator, clock, nowNs } = rig.info();
  return {
    id,
    name,
    creator,
    clock,
    seconds: Number(nowNs) / 1e9,
    devices: rig.allDevices().map((member) => deviceView(rig, member)),
    trace: traceView(rig.trace, after),
  };
}

function traceView(trace: Trace, after: number): TraceView[] {
  const entries = trace.after(BigInt(after));
  return entries.map(({ number, startedNs, path, handle, label, call, argument, result, errno, error, ...rest }) => ({
    ...{ number: Number(number), seconds: Number(startedNs) / 1e9 },
    ...{ path, handle, label, call, argument, result, errno, error },
    ...{ routine: rest.routine, fault: rest.fault },
  }));
}

function deviceView(rig: Rig, member: RigDevice): DeviceView {
  const { name, device, injector } = member;
  // Open handles keep requests, exported buffers and the nodes of an unplugged device.
  const held = [...rig.machine.handles].map(({ node }) => node).filter((node) => node.device.name === name);
  const nodes = new Set([...(device?.nodes.filter((node) => node.registered) ?? []), ...held]);
  const facts = device ? [device.card, device.driver, device.busInfo, ...(device.suspended ? ['suspended'] : [])] : [];
  return {
    name,
    plugged: device !== undefined,
    summary: facts.join(' · '),
    faults: [...injector.faults].map((fault) => fault.info(member.name)),
    nodes: [...nodes].map((node) => nodeView(node, member)),
  };
}

function nodeView(node: DeviceNode, member: RigDevice): NodeView {
  const { path, name, registered } = node;
  const queues = node.part(QueuePart)?.queues ?? [];
  const set = registered ? node.part(ControlSet) : undefined;
  return {
    key: keyOf(node),
    path,
    name,
    registered,
    hasPicture: hasPicture(node),
    isCamera: member.hasPictures && captures(node),
    controls: set?.all.filter((control) => !control.has('disabled')).map((control) => controlView(control, set)) ?? [],
    handles: [...node.handles].map(holderOf),
    locks: lockStates(node, queues),
    queues: registered ? queues.map(queueView) : [],
    graph: graphView(node),
  };
}

function queueView(queue: BufferQueue): QueueView {
  return { key: keyOf(queue), streaming: queue.streaming, ...heldQueue(queue), ...queue.counters };
}

function controlView(control: Control, set: ControlSet): ControlView {
  const { id, name, type, isCompound, range, menu } = control;
  return {
    id,
    name,
    type: isCompound ? 'compound' : type,
    ...readingOf(control, set),
    min: String(range.min),
    max: String(range.max),
    step: String(range.step),
    menu: [...menu].map(([value, item]) => ({ value: String(value), name: String(item) })),
    flags: SHOWN_FLAGS.filter((flag) => control.has(flag)),
  };
}

/** A volatile control has its value in the hardware, so its driver is asked, as it is for a program. */
function readingOf(control: Control, set: ControlSet): Pick<ControlView, 'value' | 'problem'> {
  const isLive = control.has('volatile') && !control.has('write-only') && !control.isCompound;
  try {
    return { value: valueText(control, isLive ? set.clusterOf(control).read(control) : control.current) };
  } catch (error) {
    return { value: valueText(control, control.current), problem: messageOf(error) };
  }
}

function valueText(control: Control, value: Value): string {
  if (control.isCompound) return `${control.type}${control.dims.map((size) => `[${size}]`).join('')}`;
  if (typeof value !== 'bigint') return textOf(value).toString();
  return control.type === 'bitmask' ? `0x${BigInt.asUintN(32, value).toString(16)}` : String(value);
}

function keyOf(thing: object): number {
  const key = keys.get(thing) ?? ++lastKey;
  keys.set(thing, key);
  return key;
}

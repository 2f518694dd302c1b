import type { Control } from '../../../controls/control.js';
import { ControlSet } from '../../../controls/set.js';
import { textOf } from '../../../controls/values.js';
import type { DeviceNode } from '../../../core/node.js';
import { BufferType, Priority } from '../../../gen/v4l2d/v1/common.js';
import type { RigDevice } from '../../../lab/rig-device.js';
import { faultInfo, type Rig } from '../../../lab/rig.js';
import { nodeState } from '../../../lab/state.js';
import { QueuePart } from '../../../videobuf/queue-part.js';
import type { BufferQueue } from '../../../videobuf/queue.js';
import { reply, type Exchange } from '../route.js';
import { count } from './arguments.js';
import { graphView } from './graph.js';
import { hasPicture } from './picture.js';
import type { ControlView, DeviceView, LabView, NodeView, QueueView, RigView } from './view.js';

const MAX_TRACE = 200;
const SHOWN_FLAGS = ['read-only', 'write-only', 'inactive', 'grabbed', 'volatile'] as const;

const keys = new WeakMap<object, number>();
let lastKey = 0;

/** Reads the rigs as they are. It makes no call and takes no lock, so it works on a node that is stuck. */
export function sendState(exchange: Exchange): void {
  const { lab, response } = exchange;
  const rig = lab.rigs.get(count(exchange, 'rig'));
  const after = count(exchange, 'after');
  const view: LabView = {
    instance: lab.host.instance,
    rigs: [...lab.rigs.values()].map((each) => ({
      id: each.id,
      name: each.info().name,
      devices: each.allDevices().length,
    })),
    rig: rig && rigView(rig, after),
  };
  reply(response, 200, JSON.stringify(view), 'application/json');
}

function rigView(rig: Rig, after: number): RigView {
  const { id, name, clock, nowNs } = rig.info();
  const entries = rig.trace.after(BigInt(Math.max(after, rig.trace.newest - MAX_TRACE)));
  return {
    id,
    name,
    clock,
    seconds: Number(nowNs) / 1e9,
    devices: rig.allDevices().map((member) => deviceView(rig, member)),
    trace: entries.map(({ number, startedNs, path, handle, label, call, argument, result, errno, error }) => ({
      ...{ number: Number(number), seconds: Number(startedNs) / 1e9 },
      ...{ path, handle, label, call, argument, result, errno, error },
    })),
  };
}

function deviceView(rig: Rig, member: RigDevice): DeviceView {
  const { name, device, injector } = member;
  // Open handles keep requests, exported buffers and the nodes of an unplugged device.
  const held = [...rig.machine.handles].map(({ node }) => node).filter((node) => node.device.name === name);
  const facts = device ? [device.card, device.driver, device.busInfo, ...(device.suspended ? ['suspended'] : [])] : [];
  return {
    name,
    plugged: device !== undefined,
    summary: facts.join(' · '),
    faults: [...injector.faults].map((fault) => faultInfo(member, fault)),
    nodes: [...new Set([...(device?.nodes.filter((node) => node.registered) ?? []), ...held])].map(nodeView),
  };
}

function nodeView(node: DeviceNode): NodeView {
  const { path, name, registered } = node;
  const { handles, locks } = nodeState(node);
  const controls = registered ? (node.part(ControlSet)?.all ?? []) : [];
  return {
    key: keyOf(node),
    path,
    name,
    registered,
    hasPicture: hasPicture(node),
    controls: controls.filter((control) => !control.has('disabled')).map(controlView),
    handles: handles.map(({ id, label, priority, calls }) => ({
      id,
      label,
      priority: priority === Priority.UNSET ? '' : Priority[priority].toLowerCase(),
      calls,
    })),
    locks,
    queues: registered ? (node.part(QueuePart)?.queues.map(queueView) ?? []) : [],
    graph: graphView(node),
  };
}

function queueView(queue: BufferQueue): QueueView {
  const { type, pix } = queue.driver.format();
  return {
    key: keyOf(queue),
    type: BufferType[type].toLowerCase().replaceAll('_', ' '),
    format: pix ? `${pix.pixelFormat} ${pix.width}×${pix.height}` : '',
    streaming: queue.streaming,
    failure: queue.failure ?? '',
    owner: queue.owner?.id ?? 0,
    buffers: queue.buffers.all().map(({ index, state }) => ({ index, state })),
    ...queue.counters,
  };
}

function controlView(control: Control): ControlView {
  const { id, name, type, isCompound, range, menu } = control;
  return {
    id,
    name,
    type: isCompound ? 'compound' : type,
    value: valueOf(control),
    min: String(range.min),
    max: String(range.max),
    step: String(range.step),
    menu: [...menu].map(([value, item]) => ({ value: String(value), name: String(item) })),
    flags: SHOWN_FLAGS.filter((flag) => control.has(flag)),
  };
}

function valueOf(control: Control): string {
  if (control.isCompound) return `${control.type}${control.dims.map((size) => `[${size}]`).join('')}`;
  const value = control.current;
  if (typeof value !== 'bigint') return textOf(value).toString();
  return control.type === 'bitmask' ? `0x${BigInt.asUintN(32, value).toString(16)}` : String(value);
}

function keyOf(thing: object): number {
  const key = keys.get(thing) ?? ++lastKey;
  keys.set(thing, key);
  return key;
}

import { ErrnoError, hasErrno } from '../base/errors.js';
import type { Call } from '../core/call.js';
import type { Operations } from '../core/operations.js';
import { MediaRequest } from '../core/request.js';
import type { ControlValue } from '../gen/v4l2d/v1/control.js';
import type { IoctlArgument } from '../protocol/ioctls.js';
import { CONTROL_ID_MASK, controlClass, isPrivateAlias, Which } from '../uapi/controls.js';
import { checkNotGrabbed, type Values } from './cluster.js';
import type { Control } from './control.js';
import { decodePayload, encode, NO_PAYLOAD, SizeError, sizeToGet, sizeToSet } from './payload.js';
import { RequestValues } from './request-values.js';
import type { ControlSet } from './set.js';
import { formatId } from './spec.js';
import type { Value } from './values.js';

/** V4L2_CID_MAX_CTRLS. */
const MAX_CONTROLS = 1024;

/** The values of `which` that name something other than a control's present value. */
const CONSTANTS = new Map<number, (control: Control) => Value>([
  [Which.DEFAULT, (control) => control.initial()],
  [Which.MIN, (control) => control.limit('min')],
  [Which.MAX, (control) => control.limit('max')],
]);

interface Item {
  readonly index: number;
  readonly control: Control;
  /** As it was given, but with the `size` that the control uses. */
  readonly wire: ControlValue;
}

/** The entries of a list that go to the hardware together. */
type Group = readonly [Item, ...Item[]];

export function extendedOperations(set: ControlSet): Operations {
  const operation =
    (work: (batch: Batch) => void | Promise<void>) => async (argument: IoctlArgument<'G_EXT_CTRLS'>, call: Call) => {
      const batch = new Batch(set, argument, call);
      try {
        await work(batch);
        return { controls: batch.answers, errorIndex: batch.errorIndex };
      } catch (error) {
        throw batch.annotate(error);
      }
    };
  return {
    G_EXT_CTRLS: operation((batch) => batch.get()),
    S_EXT_CTRLS: operation((batch) => batch.write()),
    TRY_EXT_CTRLS: operation((batch) => batch.try()),
  };
}

/**
 * One extended control call. Linux works on the program's list in place, so a failure leaves it part done. On a get or
 * a set, an `error_idx` equal to the count says that the list was refused whole; a lower one is the first entry of the
 * cluster at which the work stopped. A try always names an entry.
 */
class Batch {
  errorIndex: number;
  /** The list as the program gets it back. */
  readonly answers: ControlValue[];
  /** The entry in hand, and how many from the start may have changed. */
  private index = 0;
  private changed = 0;
  /** It has a request, and has not yet come to its list. */
  private isAtRequest = false;

  constructor(
    private readonly set: ControlSet,
    private readonly argument: IoctlArgument<'G_EXT_CTRLS'>,
    private readonly call: Call,
  ) {
    this.errorIndex = argument.controls.length;
    this.answers = argument.controls.map(({ id, value, size }) => ({
      id,
      value,
      size,
      payload: NO_PAYLOAD,
      narrow: false,
    }));
  }

  async get(): Promise<void> {
    const { set, call, argument } = this;
    const request = this.request();
    if (request && request.state !== 'complete') throw new ErrnoError('EACCES', 'the request is not complete');
    const stored = request && this.valuesIn(request);
    const items = this.resolve((control, wire) => sizeToGet(control, wire, stored?.get(control)));
    for (const { control } of items) control.checkReadable();
    const constant = CONSTANTS.get(argument.which);
    for (const { control, index } of constant || request ? [] : items) {
      this.errorIndex = index;
      await call.node.device.interference.control?.(control.id, 'get', call);
    }
    const read = (control: Control) =>
      constant?.(control) ?? stored?.get(control) ?? set.clusterOf(control).read(control);
    for (const group of this.groupsOf(items)) {
      this.errorIndex = group[0].index;
      for (const item of group) this.answer(item, read(item.control));
    }
  }

  try(): void {
    const request = this.request();
    request?.checkIdle();
    if (request) this.valuesIn(request);
    for (const group of this.groupsOf(this.validate('try'))) this.answerAll(group, this.decode(group));
  }

  async write(): Promise<void> {
    const { set, call } = this;
    const request = this.request();
    request?.checkIdle();
    const stored = request && RequestValues.join(request, set).values;
    const items = this.validate('set');
    // All waiting comes first, so that nobody sees the call half done. A bad payload stops it after the clusters before.
    const ready: [Group, Values][] = [];
    let stop: { error: unknown; at: number } | undefined;
    try {
      for (const group of this.groupsOf(items)) ready.push([group, this.decode(group)]);
    } catch (error) {
      stop = { error, at: this.errorIndex };
    }
    if (!stored) await this.transfer(ready);
    for (const [group, values] of ready) {
      this.errorIndex = group[0].index;
      if (stored) for (const [control, value] of values) stored.set(control, value);
      else set.clusterOf(group[0].control).write(values, call.handle);
      this.answerAll(group, values);
    }
    if (!stop) return;
    this.errorIndex = stop.at;
    throw stop.error;
  }

  /** Adds what Linux writes back along with an error. */
  annotate(thrown: unknown): ErrnoError {
    const { answers, index, errorIndex } = this;
    // Only the video core sets `error_idx` before a request is looked up.
    if (this.isAtRequest && this.call.node.kind === 'subdev') return ErrnoError.from(thrown);
    const entry = answers[index];
    if (thrown instanceof SizeError && entry) this.store(index, { ...entry, size: thrown.size });
    const sized = hasErrno(thrown, 'ENOSPC') && thrown instanceof SizeError ? answers.slice(0, index + 1) : [];
    const controlSizes = sized.map(({ size }) => size ?? 0);
    const controls = answers.slice(0, this.changed);
    return ErrnoError.from(thrown).with({ details: { errorIndex, controlSizes, controls } });
  }

  private request(): MediaRequest | undefined {
    const { which, request } = this.argument;
    if (which !== Which.REQUEST) return undefined;
    this.isAtRequest = true;
    if (request === '') throw new ErrnoError('EINVAL', '`which` asks for a request, and none is given');
    if (!this.call.node.device.nodes.some(({ kind }) => kind === 'media'))
      throw new ErrnoError('EINVAL', 'the device has no media node, and so no requests');
    return MediaRequest.find(this.call, request);
  }

  private valuesIn(request: MediaRequest): ReadonlyMap<Control, Value> {
    const object = RequestValues.find(request, this.set);
    // An odd errno for this, but Linux's.
    if (!object) throw new ErrnoError('ENOMEM', 'the request holds no controls of this node');
    return object.values;
  }

  /** Finds each control, and checks it as it goes (prepare_ext_ctrls). */
  private resolve(sizeOf: (control: Control, wire: ControlValue) => number, blame = false): Item[] {
    const { controls } = this.argument;
    this.isAtRequest = false;
    const which = controlClass(this.argument.which);
    const isLimit = which === Which.MIN || which === Which.MAX;
    const anyClass = isLimit ? this.hasLimits : Object.values<number>(Which).includes(which);
    if (controls.length > MAX_CONTROLS) throw new ErrnoError('EINVAL', `a call takes up to ${MAX_CONTROLS} controls`);
    if (!anyClass && controls.length === 0) this.set.get(which | 1);
    return controls.map((wire, index) => {
      this.index = index;
      if (blame) this.errorIndex = index;
      const id = wire.id & CONTROL_ID_MASK;
      if (!anyClass && controlClass(id) !== which) {
        throw new ErrnoError('EINVAL', `${formatId(id)} is not in the class ${formatId(which)}`);
      }
      if (isPrivateAlias(id) && this.set.find(id)?.id !== id)
        throw new ErrnoError('EINVAL', `${formatId(id)} is an old-style private id`);
      const control = this.set.get(id);
      if (control.has('disabled')) throw new ErrnoError('EINVAL', `"${control.name}" is disabled`);
      if (isLimit && !control.has('has-min-max'))
        throw new ErrnoError('EINVAL', `"${control.name}" does not give its limits as values`);
      if (!control.isCompound) return { index, wire, control };
      const size = sizeOf(control, wire);
      this.store(index, { ...wire, size, payload: NO_PAYLOAD });
      return { index, wire: { ...wire, size }, control };
    });
  }

  /** Linux 6.12 takes MIN and MAX for classes that it lacks. A node with the flag is from a later one. */
  private get hasLimits(): boolean {
    return this.set.all.some((control) => control.has('has-min-max'));
  }

  /** Checks the list, and adjusts its numbers, before anything is set. Payloads are checked with their clusters. */
  private validate(purpose: 'try' | 'set'): Item[] {
    const { which } = this.argument;
    if (which === Which.DEFAULT || (CONSTANTS.has(which) && this.hasLimits))
      throw new ErrnoError('EINVAL', 'defaults and limits cannot be set');
    const items = this.resolve(sizeToSet, purpose === 'try');
    for (const item of items) {
      const { control, wire, index } = item;
      if (purpose === 'try') this.errorIndex = index;
      control.checkWritable();
      if (purpose === 'set') checkNotGrabbed(control);
      if (!control.has('has-payload')) this.answer(item, control.adjust(wire.value));
    }
    return items;
  }

  /** Linux looks for clusters only if one has several controls. Otherwise a control listed twice is set twice. */
  private groupsOf(items: readonly Item[]): Group[] {
    if (items.every(({ control }) => this.set.clusterOf(control).isSingle)) return items.map((item) => [item]);
    return [...this.set.byCluster(items).values()] as [Item, ...Item[]][];
  }

  /** The values of one cluster. Where a control is listed twice, its last value counts. */
  private decode(group: Group): Values {
    this.errorIndex = group[0].index;
    const valueOf = ({ control, wire }: Item) =>
      control.has('has-payload') ? decodePayload(control, wire) : control.adjust(wire.value);
    return new Map(group.map((item) => [item.control, valueOf(item)]));
  }

  /** Takes the values to the hardware, which may refuse or take its time. */
  private async transfer(ready: readonly [Group, Values][]): Promise<void> {
    const { set, call, answers } = this;
    const items = ready.flatMap(([group]) => group).sort((a, b) => a.index - b.index);
    const all = new Map(ready.flatMap(([, values]) => [...values]));
    this.errorIndex = answers.length;
    for (const { control } of items) set.checkActive(control, all);
    for (const { control, index } of items) {
      this.errorIndex = index;
      await set.transfer(control, call);
    }
    this.errorIndex = answers.length;
    for (const { control } of items) checkNotGrabbed(control);
  }

  private answerAll(group: Group, values: Values): void {
    for (const item of group) this.answer(item, values.get(item.control) ?? item.control.current);
  }

  private answer({ index, control, wire }: Item, value: Value): void {
    this.index = index;
    this.store(index, encode(control, value, wire));
  }

  private store(index: number, answer: ControlValue): void {
    this.answers[index] = answer;
    this.changed = Math.max(this.changed, index + 1);
  }
}

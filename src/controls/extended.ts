import { ErrnoError } from '../base/errors.js';
import type { Call } from '../core/call.js';
import type { Operations } from '../core/operations.js';
import { MediaRequest } from '../core/request.js';
import type { ControlValue } from '../gen/v4l2d/v1/control.js';
import type { IoctlArgument } from '../protocol/ioctls.js';
import { CONTROL_ID_MASK, controlClass, isPrivateAlias, Which } from '../uapi/controls.js';
import { checkNotGrabbed } from './cluster.js';
import type { Control } from './control.js';
import { checkRoom, decode, encode, offeredSize, SizeError } from './payload.js';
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
  readonly wire: ControlValue;
}

export function extendedOperations(set: ControlSet): Operations {
  const operation =
    (work: (batch: Batch) => ControlValue[] | Promise<ControlValue[]>) =>
    async (argument: IoctlArgument<'G_EXT_CTRLS'>, call: Call) => {
      const batch = new Batch(set, argument, call);
      try {
        return { controls: await work(batch) };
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
 * One extended control call. On a get or a set, an `error_idx` equal to the count says that the list was refused
 * whole; a lower one is where the work stopped. A try always names the control.
 */
class Batch {
  private errorIndex: number;
  /** The control in hand. */
  private index = 0;

  constructor(
    private readonly set: ControlSet,
    private readonly argument: IoctlArgument<'G_EXT_CTRLS'>,
    private readonly call: Call,
  ) {
    this.errorIndex = argument.controls.length;
  }

  async get(): Promise<ControlValue[]> {
    const { set, call, argument } = this;
    const request = this.request();
    if (request && request.state !== 'complete') throw new ErrnoError('EACCES', 'the request is not complete');
    const stored = request && this.valuesIn(request);
    const items = this.resolve(({ control, wire }) => checkRoom(control, wire, stored?.get(control)));
    for (const { control } of items) control.checkReadable();
    const constant = CONSTANTS.get(argument.which);
    if (!constant && !request) {
      for (const { control, index } of items) {
        this.errorIndex = index;
        await call.node.device.interference.control?.(control.id, 'get', call);
      }
    }
    return items.map(({ control, wire, index }) => {
      this.errorIndex = this.index = index;
      const fixed = constant ? constant(control) : stored?.get(control);
      return encode(control, fixed ?? set.clusterOf(control).read(control), wire);
    });
  }

  try(): ControlValue[] {
    const request = this.request();
    request?.checkIdle();
    if (request) this.valuesIn(request);
    return answer(...this.validate('try'));
  }

  async write(): Promise<ControlValue[]> {
    const { set, call } = this;
    const request = this.request();
    request?.checkIdle();
    const stored = request && RequestValues.join(request, set).values;
    const [items, requestedValues] = this.validate('set');
    if (stored) {
      for (const [control, value] of requestedValues) stored.set(control, value);
      return answer(items, requestedValues);
    }
    for (const { control } of items) set.checkActive(control, requestedValues);
    // All waiting comes first, so that nobody sees some of the new values without the rest.
    for (const { control, index } of items) {
      this.errorIndex = index;
      await set.transfer(control, call);
    }
    this.errorIndex = items.length;
    for (const { control } of items) checkNotGrabbed(control);
    for (const [cluster, members] of set.byCluster(items)) {
      this.errorIndex = members[0]?.index ?? 0;
      const own = [...requestedValues].filter(([control]) => set.clusterOf(control) === cluster);
      cluster.write(new Map(own), call.handle);
    }
    return answer(items, requestedValues);
  }

  /** Adds what Linux writes back along with an error. */
  annotate(thrown: unknown): ErrnoError {
    const sizes = this.argument.controls.slice(0, this.index).map(({ size }) => size ?? 0);
    const controlSizes = thrown instanceof SizeError ? [...sizes, thrown.size] : [];
    return ErrnoError.from(thrown).with({ details: { errorIndex: this.errorIndex, controlSizes } });
  }

  private request(): MediaRequest | undefined {
    const { which, request } = this.argument;
    if (which !== Which.REQUEST) return undefined;
    if (request === '') throw new ErrnoError('EINVAL', '`which` asks for a request, and none is given');
    return MediaRequest.find(this.call, request);
  }

  private valuesIn(request: MediaRequest): ReadonlyMap<Control, Value> {
    const object = RequestValues.find(request, this.set);
    // An odd errno for this, but Linux's.
    if (!object) throw new ErrnoError('ENOMEM', 'the request holds no controls of this node');
    return object.values;
  }

  /** Finds each control, and checks it as it goes (prepare_ext_ctrls). */
  private resolve(check: (item: Item) => void, blame = false): Item[] {
    const { controls } = this.argument;
    const which = controlClass(this.argument.which);
    // Linux 6.12 takes MIN and MAX for classes that it lacks. A node with the flag is from a later one.
    const isLimit = which === Which.MIN || which === Which.MAX;
    const anyClass = isLimit
      ? this.set.all.some((control) => control.has('has-min-max'))
      : Object.values<number>(Which).includes(which);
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
      const item = { index, wire, control: this.set.get(id) };
      if (item.control.has('disabled')) throw new ErrnoError('EINVAL', `"${item.control.name}" is disabled`);
      if (isLimit && !item.control.has('has-min-max'))
        throw new ErrnoError('EINVAL', `"${item.control.name}" does not give its limits as values`);
      check(item);
      return item;
    });
  }

  /** Checks and adjusts every value before any is set. Where a control is listed twice, its last value counts. */
  private validate(purpose: 'try' | 'set'): [Item[], Map<Control, Value>] {
    if (CONSTANTS.has(this.argument.which)) throw new ErrnoError('EINVAL', 'defaults and limits cannot be set');
    const items = this.resolve(
      ({ control, wire }) => control.isCompound && offeredSize(control, wire),
      purpose === 'try',
    );
    const requestedValues = new Map<Control, Value>();
    for (const { control, wire, index } of items) {
      if (purpose === 'try') this.errorIndex = index;
      control.checkWritable();
      if (purpose === 'set') checkNotGrabbed(control);
      if (!control.has('has-payload')) requestedValues.set(control, decode(control, wire));
    }
    for (const { control, wire, index } of items.filter(({ control }) => control.has('has-payload'))) {
      this.errorIndex = index;
      requestedValues.set(control, decode(control, wire));
    }
    this.errorIndex = items.length;
    return [items, requestedValues];
  }
}

function answer(items: Item[], requestedValues: ReadonlyMap<Control, Value>): ControlValue[] {
  return items.map(({ control, wire }) => encode(control, requestedValues.get(control) ?? control.current, wire));
}

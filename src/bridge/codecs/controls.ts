import * as c from '../structs/controls.js';
import { ErrnoError } from '../../base/errors.js';
import type { ControlValue } from '../../gen/v4l2d/v1/control.js';
import { ErrorDetail } from '../../gen/v4l2d/v1/error.js';
import { controlClass } from '../../uapi/controls.js';
import { controlTypes } from '../../uapi/controls.js';
import type { Caller } from '../caller.js';
import { array, decode, encode, type ValueOf } from '../structs/layout.js';
import { codec, converted, direct } from './codec.js';

type Extended = 'getExtControls' | 'setExtControls' | 'tryExtControls';
type CControl = ValueOf<typeof c.extControl>;

/** V4L2_CID_MAX_CTRLS. */
const MOST_CONTROLS = 1024;
const WHICH_REQUEST = 0x0f01_0000;
const PAYLOAD_BYTES_PER_CALL = 2 << 20;
const LOW_HALF = 0xffff_ffffn;

/** How many of the bytes at an address the program has. */
async function reachOf(caller: Caller, address: bigint, length: number, writable: boolean): Promise<number> {
  const has = (count: number) => caller.hasMemory(address, count, { writable });
  if (length === 0 || (await has(length))) return length;
  if (!(await has(1))) return 0;
  let [good, bad] = [1, length];
  while (bad - good > 1) {
    const middle = (good + bad) >> 1;
    if (await has(middle)) good = middle;
    else bad = middle;
  }
  return good;
}

/**
 * Only the server knows which controls have a payload, and `size` means nothing in the others. So each control goes
 * with its value and with whatever that points to, if anything.
 */
async function valuesOf(controls: CControl[], method: Extended, caller: Caller): Promise<Partial<ControlValue>[]> {
  const isGet = method === 'getExtControls';
  const values = [];
  let room = PAYLOAD_BYTES_PER_CALL;
  for (const { id, size, value } of controls) {
    const [address, wanted] = [BigInt.asUintN(64, value), Math.min(size, room)];
    const whole = isGet ? undefined : await caller.tryCopyFromUser(address, wanted);
    const reach = whole ? wanted : await reachOf(caller, address, wanted, isGet);
    const payload = isGet ? undefined : (whole ?? (await caller.tryCopyFromUser(address, reach)));
    room -= payload?.length ?? 0;
    values.push({ id, size, value, payload, reachable: reach < wanted ? reach : undefined });
  }
  return values;
}

/** Writes the server's answer into an entry of the program's list, and its payload to where that points. */
function answered(control: CControl, answer: Partial<ControlValue> | undefined, caller: Caller): CControl {
  if (!answer) return control;
  const { payload, narrow, value = control.value, size = control.size } = answer;
  if (payload?.length) caller.copyToUser(BigInt.asUintN(64, control.value), payload);
  const written = narrow ? (control.value & ~LOW_HALF) | (value & LOW_HALF) : value;
  return { ...control, size, value: payload?.length ? control.value : written };
}

function extended(method: Extended) {
  return codec(method, c.extControls, async (value, ioctl, keep) => {
    const { caller, files } = ioctl;
    if (value.count > MOST_CONTROLS) throw new ErrnoError('EINVAL', `a call takes at most ${MOST_CONTROLS} controls`);
    const list = array(c.extControl, value.count);
    const given = decode(list, await caller.copyFromUser(value.controls, list.size));
    const request = value.which === WHICH_REQUEST ? await files.findRequest(value.requestFd, caller) : '';
    const controls = await valuesOf(given, method, caller);
    const store = (answers: readonly Partial<ControlValue>[], errorIndex: number) => {
      const entries = given.map((control, i) => answered(control, answers[i], caller));
      caller.copyToUser(value.controls, encode(list, entries));
      return { errorIndex, which: controlClass(value.which) };
    };

    try {
      const response = await ioctl.send({ which: value.which, request, controls });
      return store(response.controls, response.errorIndex);
    } catch (error) {
      const { errorIndex, controls, controlSizes } = ErrorDetail.fromPartial(ErrnoError.from(error).details);
      // Without an index, the call was refused before its list was looked at.
      if (errorIndex !== undefined)
        keep(store(controls.length > 0 ? controls : controlSizes.map((size) => ({ size })), errorIndex));
      throw error;
    }
  });
}

export const controlCodecs = [
  converted('queryControl', c.queryControl, ({ control }) => {
    if (!control) return undefined;
    const { minimum, maximum, step, defaultValue } = control;
    return {
      ...control,
      minimum: low(minimum),
      maximum: low(maximum),
      step: low(step),
      defaultValue: low(defaultValue),
    };
  }),
  converted('queryExtControl', c.queryExtControl, ({ control }) => ({
    ...control,
    dimensionCount: control?.dimensions.length,
  })),
  converted('queryMenu', c.queryMenu, (item) => ({ item })),
  direct('getControl', c.control),
  direct('setControl', c.control),
  extended('getExtControls'),
  extended('setExtControls'),
  extended('tryExtControls'),
  direct('subscribeEvent', c.subscription),
  direct('unsubscribeEvent', c.subscription),
  converted('dequeueEvent', c.event, ({ event }) => {
    const control = event?.control;
    if (!control || control.type === controlTypes.integer64) return { ...event, u: event };
    // The sign of a 32-bit value is not extended.
    return { ...event, u: { control: { ...control, value: control.value & LOW_HALF } } };
  }),
];

function low(value: bigint): number {
  return Number(BigInt.asIntN(32, value));
}

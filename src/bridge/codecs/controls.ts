import * as c from '../structs/controls.js';
import { ErrnoError } from '../../base/errors.js';
import type { ControlValue } from '../../gen/v4l2d/v1/control.js';
import { array, decode, encode, type ValueOf } from '../structs/layout.js';
import { codec, converted, direct, type Ioctl } from './codec.js';

type Extended = 'getExtControls' | 'setExtControls' | 'tryExtControls';
type CControl = ValueOf<typeof c.extControl>;

/** V4L2_CID_MAX_CTRLS. */
const MOST_CONTROLS = 1024;
const WHICH_REQUEST = 0x0f01_0000;
const PAYLOAD_BYTES_PER_CALL = 2 << 20;

/**
 * Only the server knows which controls have a payload, and `size` means nothing in the others. So each control goes
 * with its value and with whatever that points to, if anything.
 */
async function valuesOf(controls: CControl[], method: Extended, ioctl: Ioctl<Extended>): Promise<ControlValue[]> {
  const values = [];
  let room = method === 'getExtControls' ? 0 : PAYLOAD_BYTES_PER_CALL;
  for (const control of controls) {
    const payload =
      (await ioctl.caller.tryCopyFromUser(control.value, Math.min(control.size, room))) ?? Buffer.alloc(0);
    room -= payload.length;
    values.push({ ...control, payload });
  }
  return values;
}

function extended(method: Extended) {
  return codec(method, c.extControls, async (value, ioctl, keep) => {
    const { caller, files } = ioctl;
    if (value.count > MOST_CONTROLS) throw new ErrnoError('EINVAL', `a call takes at most ${MOST_CONTROLS} controls`);
    const list = array(c.extControl, value.count);
    const given = decode(list, await caller.copyFromUser(value.controls, list.size));
    const request = value.which === WHICH_REQUEST ? await files.findRequest(value.requestFd, caller) : '';
    const controls = await valuesOf(given, method, ioctl);
    const storeList = (change: (control: CControl, i: number) => Partial<CControl>) =>
      caller.copyToUser(
        value.controls,
        encode(
          list,
          given.map((control, i) => ({ ...control, ...change(control, i) })),
        ),
      );

    try {
      const response = await ioctl.send({ which: value.which, request, controls });
      storeList((control, i) => {
        const result = response.controls[i];
        if (!result?.payload.length) return { value: result?.value };
        caller.copyToUser(control.value, result.payload);
        return { size: result.size ?? control.size };
      });
      return { errorIndex: value.count };
    } catch (error) {
      if (error instanceof ErrnoError) {
        storeList((control, i) => ({ size: error.details.controlSizes?.[i] ?? control.size }));
        keep({ errorIndex: error.details.errorIndex ?? value.count });
      }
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
  converted('dequeueEvent', c.event, ({ event }) => ({ ...event, u: event })),
];

function low(value: bigint): number {
  return Number(BigInt.asIntN(32, value));
}

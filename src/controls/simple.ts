import { ErrnoError } from '../base/errors.js';
import type { Call } from '../core/call.js';
import { truncate } from '../core/node.js';
import type { Operations } from '../core/operations.js';
import type { ControlInfo } from '../gen/v4l2d/v1/control.js';
import {
  CONTROL_ID_MASK,
  isPrivateAlias,
  NEXT_COMPOUND,
  NEXT_CONTROL,
  type ControlTypeName,
} from '../uapi/controls.js';
import { checkNotGrabbed } from './cluster.js';
import type { Control } from './control.js';
import type { ControlSet } from './set.js';
import { formatId } from './spec.js';
import { low32 } from './values.js';

/** The types whose limits fit in struct v4l2_queryctrl. */
const NARROW_TYPES: readonly ControlTypeName[] = ['integer', 'boolean', 'menu', 'integer-menu', 'string', 'bitmask'];
const NAME_BYTES = 31;

/** The ioctls that deal with one control, and LOG_STATUS. */
export function simpleOperations(set: ControlSet): Operations {
  return {
    QUERY_EXT_CTRL: async ({ id }, call) => ({ control: await describe(lookUp(set, id), id, call) }),

    async QUERYCTRL({ id }, call) {
      const control = lookUp(set, id);
      const limits = NARROW_TYPES.includes(control.type)
        ? {}
        : { minimum: 0n, maximum: 0n, step: 0n, defaultValue: 0n };
      return { control: { ...(await describe(control, id, call)), ...limits } };
    },

    async QUERYMENU({ id, index }, call) {
      const control = set.get(id);
      const item = index >= control.range.min && index <= control.range.max ? control.menu.get(index) : undefined;
      if (item === undefined) throw new ErrnoError('EINVAL', `"${control.name}" has no menu item ${index}`);
      await call.node.device.interference.control?.(control.id, 'query', call);
      return control.type === 'menu' ? { name: truncate(String(item), NAME_BYTES) } : { value: BigInt(item) };
    },

    async G_CTRL({ id }, call) {
      const control = narrow(set.get(id));
      control.checkReadable();
      await call.node.device.interference.control?.(control.id, 'get', call);
      return { value: low32(set.clusterOf(control).read(control)) };
    },

    async S_CTRL({ id, value }, call) {
      const control = narrow(set.get(id));
      control.checkWritable();
      const requestedValues = new Map([[control, control.adjust(BigInt(value))]]);
      checkNotGrabbed(control);
      set.checkActive(control, requestedValues);
      await set.transfer(control, call);
      set.clusterOf(control).write(requestedValues, call.handle);
      return { value: low32(control.current) };
    },

    LOG_STATUS(_, { node }) {
      const controls = set.all.filter((control) => !control.has('write-only') && !control.has('disabled')).map(String);
      node.device.log('info', `status of ${node.path}`, { controls });
    },
  };
}

/** The control with an id or, with the NEXT flags, the first one of the asked kinds after it. */
function lookUp(set: ControlSet, request: number): Control {
  if (!(request & (NEXT_CONTROL | NEXT_COMPOUND))) return set.get(request);
  const id = request & CONTROL_ID_MASK;
  const next = set.all.find(
    (control) => control.id > id && request & (control.isCompound ? NEXT_COMPOUND : NEXT_CONTROL),
  );
  if (!next) throw new ErrnoError('EINVAL', `there is no control after ${formatId(id)}`);
  return next;
}

async function describe(control: Control, request: number, call: Call): Promise<ControlInfo> {
  await call.node.device.interference.control?.(control.id, 'query', call);
  const id = isPrivateAlias(request) && !(request & (NEXT_CONTROL | NEXT_COMPOUND)) ? request : control.id;
  return { ...control.describe(), id, name: truncate(control.name, NAME_BYTES) };
}

function narrow(control: Control): Control {
  if (!control.is32Bit) throw new ErrnoError('EINVAL', `"${control.name}" needs the extended control calls`);
  return control;
}

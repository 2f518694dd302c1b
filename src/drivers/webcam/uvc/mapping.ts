import {
  ErrnoError,
  UVC_MAX_MENU_ITEMS,
  UvcDataType,
  UvcQuery,
  type AddedControl,
  type IoctlArgument,
} from '../../../driver-kit/index.js';
import { bytesOf, numberOf, type ExtensionControl } from './extension-control.js';

export type Mapping = IoctlArgument<'UVCIOC_CTRL_MAP'>;

/** The types that can be mapped, by V4L2_CTRL_TYPE_*. */
const TYPES = [undefined, 'integer', 'boolean', 'menu', 'button'] as const;
const CONTROL_ID_MASK = 0x0fff_ffff;
const MAX_INT = 0x7fff_ffff;

/** What uvcvideo checks before it looks for the unit. */
export function checkMapping({ id, name, v4l2Type, dataType, menu }: Mapping, isStandard: boolean): void {
  if (dataType > UvcDataType.BITMASK) throw new ErrnoError('EINVAL', `there is no data type ${dataType}`);
  if (name === '' && !isStandard) throw new ErrnoError('EINVAL', 'a control that is not standard needs a name');
  if (!TYPES[v4l2Type]) throw new ErrnoError('ENOTTY', 'only an integer, a boolean, a menu or a button can be mapped');
  if (TYPES[v4l2Type] === 'menu' && (menu.length === 0 || menu.length > UVC_MAX_MENU_ITEMS))
    throw new ErrnoError('EINVAL', `a menu has 1 to ${UVC_MAX_MENU_ITEMS} items`);
  if (id > CONTROL_ID_MASK) throw new ErrnoError('EINVAL', `0x${id.toString(16)} is not a control id`);
}

/** The driver's side of an extension unit's control: the V4L2 controls that show its bits, and its copy of the value. */
export class MappedControl {
  readonly ids = new Set<number>();
  /** UVCIOC_CTRL_QUERY goes past this copy, so it can be out of date. */
  private cached: bigint | undefined;

  constructor(readonly control: ExtensionControl) {}

  /** The V4L2 control for a mapping that has been checked. */
  describe(mapping: Mapping): AddedControl {
    const { id, name, size, offset, dataType, menu: items } = mapping;
    const { control } = this;
    const type = TYPES[mapping.v4l2Type] ?? 'integer';
    const fieldOf = (bits: bigint): number => {
      const field = bits >> BigInt(offset);
      return Number(dataType === UvcDataType.SIGNED ? BigInt.asIntN(size, field) : BigInt.asUintN(size, field));
    };
    const asked = (query: number) => Math.min(fieldOf(numberOf(control.get(query))), MAX_INT);
    const shown = (field: number): number => {
      if (type !== 'menu') return field | 0;
      const index = items.findIndex(({ value }) => value === field >>> 0);
      return index < 0 ? items.length : index;
    };
    // In a bitmask the camera lists the choices that it has.
    const offered = dataType === UvcDataType.BITMASK ? asked(UvcQuery.GET_RES) : undefined;
    const limits = {
      integer: { min: asked(UvcQuery.GET_MIN), max: asked(UvcQuery.GET_MAX), step: asked(UvcQuery.GET_RES) },
      boolean: { min: 0, max: 1, step: 1 },
      menu: { min: 0, max: items.length - 1, step: 1 },
      button: { min: 0, max: 0, step: 0 },
    };
    return {
      id,
      name,
      type,
      ...limits[type],
      default: shown(asked(UvcQuery.GET_DEF)),
      value: control.canGet ? shown(fieldOf(this.cached ?? numberOf(control.get(UvcQuery.GET_CUR)))) : 0,
      menu:
        type === 'menu'
          ? items.map((item) => (offered === undefined || offered & item.value ? item.name : undefined))
          : [],
      flags: [...(control.canGet ? [] : ['write-only' as const]), ...(control.canSet ? [] : ['read-only' as const])],
      get: () => shown(fieldOf(this.load())),
      // A press sets every bit of the field.
      set: (value) =>
        this.store(mapping, type === 'button' ? -1 : type === 'menu' ? (items[value]?.value ?? 0) : value),
    };
  }

  private load(): bigint {
    const { control } = this;
    if (!control.canGet) return 0n;
    const bits = this.cached ?? numberOf(control.get(UvcQuery.GET_CUR));
    if (!control.updatesItself) this.cached = bits;
    return bits;
  }

  private store({ size, offset }: Mapping, field: number): void {
    const { control } = this;
    const mask = ((1n << BigInt(size)) - 1n) << BigInt(offset);
    const bits = (this.load() & ~mask) | ((BigInt(field) << BigInt(offset)) & mask);
    control.set(bytesOf(bits, control.size));
    if (this.cached !== undefined) this.cached = bits;
  }
}

import {
  Cid,
  ErrnoError,
  UvcQuery,
  type Call,
  type ControlSet,
  type IoctlArgument,
  type Operations,
} from '../../../driver-kit/index.js';
import { ExtensionControl } from './extension-control.js';
import { checkMapping, MappedControl, type Mapping } from './mapping.js';
import type { UnitSettings } from './settings.js';

const MAX_MAPPINGS = 1024;
/** The memory of a mapped control on one node, with the longest menu. */
const MAPPING_BYTES = 8192;
const ANSWER_SIZES: Readonly<Record<number, number>> = { [UvcQuery.GET_LEN]: 2, [UvcQuery.GET_INFO]: 1 };

/** What the chains of one camera share. */
export interface Camera {
  /** How many milliseconds it takes to set a control. */
  readonly latency: number;
  mappings: number;
  /** Takes memory until the device is released. */
  readonly charge: (bytes: number) => void;
}

/** The extension units of one chain, and uvcvideo's two ioctls for them. */
export class ExtensionUnits {
  readonly operations: Operations = {
    UVCIOC_CTRL_QUERY: (request, call) => this.query(request, call),
    UVCIOC_CTRL_MAP: (mapping) => this.map(mapping),
  };
  /** Of the chain's video nodes, which all show a mapped control. */
  readonly controlSets: ControlSet[] = [];
  private readonly units: readonly UnitSettings[];
  /** Those that a program has asked about. */
  private readonly known = new Map<object, MappedControl>();

  constructor(
    chain: readonly UnitSettings[],
    private readonly camera: Camera,
  ) {
    this.units = chain.filter(({ type }) => type === 'extension');
  }

  private async query(request: IoctlArgument<'UVCIOC_CTRL_QUERY'>, call: Call): Promise<{ data?: Buffer }> {
    const { unit: id, selector, query, data } = request;
    const unit = this.units.find((each) => each.id === id);
    if (!unit) throw new ErrnoError('ENOENT', `there is no extension unit ${id}`);
    const control = this.find([unit], selector)?.control;
    if (!control) throw new ErrnoError('ENOENT', `the extension unit ${id} has no control ${selector}`);
    if (!Object.values<number>(UvcQuery).includes(query))
      throw new ErrnoError('EINVAL', `there is no request 0x${query.toString(16)}`);
    const [size, given] = [ANSWER_SIZES[query] ?? control.size, request.size || data.length];
    if (given !== size) throw new ErrnoError('ENOBUFS', `the request needs a size of ${size}, not ${given}`);
    if (query === UvcQuery.GET_CUR && !control.canGet) throw new ErrnoError('EBADRQC', 'the control is write-only');
    if (query !== UvcQuery.SET_CUR) return { data: control.get(query) };
    if (!control.canSet) throw new ErrnoError('EBADRQC', 'the control is read-only');
    if (data.length !== size) throw new ErrnoError('EFAULT', `the data has ${data.length} bytes, not ${size}`);
    await call.latency(this.camera.latency);
    control.set(data);
    return {};
  }

  private map(mapping: Mapping): void {
    const { id, entity, selector, size, offset } = mapping;
    const { camera, controlSets } = this;
    checkMapping(mapping, Object.values<number>(Cid).includes(id));
    const target = this.find(
      this.units.filter(({ guid }) => entity.equals(Buffer.from(guid))),
      selector,
    );
    if (!target) throw new ErrnoError('ENOENT', `no extension unit with that GUID has a control ${selector}`);
    const bits = target.control.size * 8;
    if (size > 32 || offset > 0xff || offset + size > bits)
      throw new ErrnoError('EINVAL', `a mapping takes up to 32 of the control's ${bits} bits, from bit 255 at most`);
    if (target.ids.has(id)) throw new ErrnoError('EEXIST', `0x${id.toString(16)} is mapped to this control already`);
    if (camera.mappings >= MAX_MAPPINGS) throw new ErrnoError('ENOMEM', `a camera takes ${MAX_MAPPINGS} mappings`);
    camera.charge(MAPPING_BYTES * controlSets.length);
    camera.mappings++;
    target.ids.add(id);
    // As on Linux, an id that another control has is accepted, and stays hidden behind that one.
    for (const controls of controlSets) controls.addLate(target.describe(mapping));
  }

  private find(units: readonly UnitSettings[], selector: number): MappedControl | undefined {
    const settings = units.flatMap(({ controls }) => controls).find((each) => each.selector === selector);
    if (!settings) return undefined;
    let found = this.known.get(settings);
    if (!found) {
      // For the driver's copy of the value.
      this.camera.charge(settings.size);
      this.known.set(settings, (found = new MappedControl(new ExtensionControl(settings, this.camera.charge))));
    }
    return found;
  }
}

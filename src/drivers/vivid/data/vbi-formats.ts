import {
  BufferType,
  ErrnoError,
  slicedVbiFormat,
  vbiLines,
  VbiService,
  type Format,
  type Operations,
} from '../../../driver-kit/index.js';
import type { Chassis } from '../chassis.js';
import type { Connectors } from '../video/connectors.js';
import { is525 } from '../video/signal.js';
import { noParameters } from './no-parameters.js';

const { TELETEXT_B, CAPTION_525, WSS_625 } = VbiService;
/** The lines that a sliced buffer has room for. */
export const SLICES = 36;
/** V4L2_VBI_INTERLACED. */
const INTERLACED = 0x2;

const DIRECTIONS = {
  capture: { raw: BufferType.VBI_CAPTURE, sliced: BufferType.SLICED_VBI_CAPTURE, samplingRate: 27_000_000 },
  output: { raw: BufferType.VBI_OUTPUT, sliced: BufferType.SLICED_VBI_OUTPUT, samplingRate: 25_000_000 },
};

/** The raw and the sliced format of one VBI node. */
export class VbiFormats {
  /** That of the queue. */
  type: BufferType;
  readonly types: readonly BufferType[];
  readonly has: { raw: boolean; sliced: boolean };
  private serviceSet: number;

  constructor(
    chassis: Chassis,
    private readonly direction: keyof typeof DIRECTIONS,
    private readonly connectors: Connectors,
    private readonly state: () => { standard: bigint; isInterlaced: boolean },
  ) {
    const { raw, sliced } = DIRECTIONS[direction];
    this.has = { raw: chassis.has(`raw-vbi-${direction}`), sliced: chassis.has(`sliced-vbi-${direction}`) };
    this.types = [raw, sliced];
    this.type = this.has.raw ? raw : sliced;
    this.serviceSet = this.services;
    connectors.listeners.push(() => (this.serviceSet = this.services));
  }

  format(type = this.type, serviceSet = this.serviceSet): Format {
    const { sliced, samplingRate } = DIRECTIONS[this.direction];
    if (type === sliced) return { type, sliced: slicedVbiFormat(serviceSet, SLICES) };
    const { standard, isInterlaced } = this.state();
    const sampling = { samplingRate, offset: 24, samplesPerLine: 1440, sampleFormat: 'GREY' };
    // For 625 lines, Linux's vivid starts the second field a line later than is usual.
    const lines = { ...vbiLines(is525(standard)), ...(!is525(standard) && { start: [6, 319] }) };
    return { type, vbi: { ...sampling, ...lines, flags: isInterlaced ? INTERLACED : 0 } };
  }

  get operations(): Operations {
    const nearest = (format: Format | undefined) =>
      this.format(this.checked(format?.type), (format?.sliced?.serviceSet ?? 0) & this.services);
    return {
      G_FMT: ({ type }) => ({ format: this.format(this.checked(type)) }),
      TRY_FMT: ({ format }) => ({ format: nearest(format) }),
      S_FMT: (requested) => {
        const format = nearest(requested.format);
        // The capture node takes its type from REQBUFS instead.
        if (this.direction === 'output') {
          this.connectors.checkIdle('vbi');
          this.type = format.type;
        }
        this.serviceSet = format.sliced?.serviceSet ?? this.serviceSet;
        return { format };
      },
      G_SLICED_VBI_CAP: ({ type }) => {
        const { sliced } = this.format(this.checked(type), this.services);
        if (!sliced) throw new ErrnoError('EINVAL', 'only sliced VBI has services');
        return sliced;
      },
      G_PARM: noParameters,
    };
  }

  private get services(): number {
    return is525(this.state().standard) ? CAPTION_525 : WSS_625 | TELETEXT_B;
  }

  private checked(type = this.type): BufferType {
    const kind = type === DIRECTIONS[this.direction].raw ? 'raw' : 'sliced';
    this.connectors.checkAnalogue('EINVAL');
    if (!this.has[kind]) throw new ErrnoError('EINVAL', `the card has no ${kind} VBI ${this.direction}`);
    return type;
  }
}

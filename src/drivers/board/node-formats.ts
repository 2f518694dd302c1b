/** The formats of a board's video nodes. */
import {
  BufferType,
  Capability,
  clamp,
  ErrnoError,
  listFormats,
  pixelFormat,
  PixFormat,
  RangeType,
  type BusFormat,
  type Format,
  type Operations,
  type Pictures,
} from '../../driver-kit/index.js';
import { stores, usualFormats } from './bus-codes.js';
import type { Size } from './geometry.js';
import type { DataNodeSpec, PictureNodeSpec } from './schema.js';
import { fallbackFormat } from './streams.js';

const MIN_SIZE = 2;
const MAX_STRIDE = 1 << 16;

/** As ENUM_FMT gives them on Linux. */
const dataDescriptions: Readonly<Record<string, string>> = {
  RK1P: 'Rockchip ISP1 3A Parameters',
  RK1S: 'Rockchip ISP1 3A Statistics',
  RPBC: 'RPi PiSP BE Config format',
  RPFC: 'RPi PiSP FE Config format',
  RPFS: 'RPi PiSP FE Statistics format',
  SENS: 'Sensor Ancillary Metadata',
};

export interface NodeFormat {
  readonly capability: number;
  current: Format;
  /** `checkIdle` refuses S_FMT by throwing. */
  operations(checkIdle: () => void): Operations;
}

/** The one format of a node for statistics, parameters or embedded data. */
export function dataFormat({ kind, format: fourcc, bufferSize }: DataNodeSpec): NodeFormat {
  const type = kind === 'parameters' ? BufferType.META_OUTPUT : BufferType.META_CAPTURE;
  const format = { type, meta: { dataFormat: fourcc, bufferSize } };
  return {
    capability: kind === 'parameters' ? Capability.META_OUTPUT : Capability.META_CAPTURE,
    current: format,
    operations: (checkIdle) => ({
      ENUM_FMT({ index }) {
        if (index > 0) throw new ErrnoError('EINVAL', 'there is one format');
        return { pixelFormat: fourcc, description: dataDescriptions[fourcc] ?? fourcc };
      },
      G_FMT: () => ({ format }),
      TRY_FMT: () => ({ format }),
      S_FMT() {
        checkIdle();
        return { format };
      },
    }),
  };
}

/** The format of a node for pictures. It may be set to anything: only STREAMON compares it with the link. */
export class PictureNodeFormat implements NodeFormat {
  readonly capability: number;
  current: Format & { pix: PixFormat };
  private readonly type: BufferType;
  private readonly fourccs: readonly string[];

  constructor(
    private readonly spec: PictureNodeSpec,
    private readonly pictures: Pictures,
    private readonly maxSize: number,
  ) {
    const name = `VIDEO_${spec.kind === 'output' ? 'OUTPUT' : 'CAPTURE'}${spec.multiplanar ? '_MPLANE' : ''}` as const;
    [this.type, this.capability] = [BufferType[name], Capability[name]];
    this.fourccs = spec.formats ?? usualFormats;
    this.current = this.adjust({ width: fallbackFormat.width, height: fallbackFormat.height, pixelFormat: '' });
  }

  agreesWith(sent: BusFormat): boolean {
    const { pixelFormat: fourcc, width, height } = this.current.pix;
    const stored = aligned(sent, fourcc);
    return stored.width === width && stored.height === height && stores(sent.code, fourcc, this.spec.converts);
  }

  /** Becomes what a link carries, unless it is that already. */
  follow(sent: BusFormat, keepsPixelFormat = true): void {
    const own = this.current.pix.pixelFormat;
    const fitting = this.storing(sent.code);
    const plain = fitting.find((fourcc) => stores(sent.code, fourcc)) ?? fitting[0];
    const fourcc = keepsPixelFormat && fitting.includes(own) ? own : (plain ?? own);
    this.current = this.adjust({ width: sent.width, height: sent.height, pixelFormat: fourcc });
  }

  operations(checkIdle: () => void): Operations {
    return {
      ENUM_FMT: (argument, call) => {
        const { ENUM_FMT } = listFormats(argument.mbusCode ? this.storing(argument.mbusCode) : this.fourccs);
        return ENUM_FMT?.(argument, call) ?? {};
      },
      ENUM_FRAMESIZES: ({ index, pixelFormat: fourcc }) => {
        if (index > 0 || !this.fourccs.includes(fourcc))
          throw new ErrnoError('EINVAL', `${fourcc} has no size ${index}`);
        const { width: maxWidth, height: maxHeight } = aligned({ width: this.maxSize, height: this.maxSize }, fourcc);
        const { width: stepWidth, height: stepHeight } = stepsOf(fourcc);
        const stepwise = { minWidth: MIN_SIZE, minHeight: MIN_SIZE, maxWidth, maxHeight, stepWidth, stepHeight };
        return { type: RangeType.STEPWISE, stepwise };
      },
      G_FMT: () => ({ format: this.current }),
      TRY_FMT: ({ format }) => ({ format: this.adjust(format?.pix) }),
      S_FMT: ({ format }) => {
        checkIdle();
        return { format: (this.current = this.adjust(format?.pix)) };
      },
    };
  }

  private storing(code: number): string[] {
    return this.fourccs.filter((fourcc) => stores(code, fourcc, this.spec.converts));
  }

  private adjust(
    requested: Size & Partial<PixFormat> & { pixelFormat: string } = PixFormat.create(),
  ): Format & { pix: PixFormat } {
    const fourcc = this.fourccs.includes(requested.pixelFormat) ? requested.pixelFormat : (this.fourccs[0] ?? '');
    const [width, height] = [
      clamp(requested.width, MIN_SIZE, this.maxSize),
      clamp(requested.height, MIN_SIZE, this.maxSize),
    ];
    const { multiplanar = false } = this.spec;
    const stride = (multiplanar ? requested.planes?.[0] : requested)?.bytesPerLine ?? 0;
    const strides = stride <= MAX_STRIDE ? [stride] : [];
    const pix = this.pictures.format(
      { ...aligned({ width, height }, fourcc), pixelFormat: fourcc },
      { multiplanar, strides },
    );
    return { type: this.type, pix };
  }
}

function stepsOf(fourcc: string): Size {
  const { width = 1, height = 1 } = pixelFormat(fourcc)?.alignment ?? {};
  return { width: Math.min(width, MIN_SIZE), height: Math.min(height, MIN_SIZE) };
}

function aligned({ width, height }: Size, fourcc: string): Size {
  const step = stepsOf(fourcc);
  return { width: width - (width % step.width), height: height - (height % step.height) };
}

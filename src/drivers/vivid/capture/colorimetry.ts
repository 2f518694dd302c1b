import {
  Colorspace,
  Quantization,
  TransferFunction,
  YcbcrEncoding,
  type Control,
  type FormatKind,
  type PixelFormat,
  type PixFormat,
} from '../../../driver-kit/index.js';
import { VividCid } from '../controls.js';
import { COLORSPACES } from './controls.js';

type Fields = Pick<PixFormat, 'colorspace' | 'transferFunction' | 'ycbcrEncoding' | 'quantization'>;

/** V4L2_PIX_FMT_FLAG_SET_CSC. */
const SET_CSC = 0x2;
/** V4L2_FMT_FLAG_CSC_*: the fields that a program may choose. */
const Choice = { COLORSPACE: 0x20, TRANSFER_FUNCTION: 0x40, ENCODING: 0x80, QUANTIZATION: 0x100 };
/** V4L2_HSV_ENC_180 and V4L2_HSV_ENC_256. */
const HSV_180: number = 128;
const HSV_256: number = 129;

/** Linux's vivid takes packed 4:4:4 YUV for RGB. */
export function kindOf({ kind, packings, subsampling }: PixelFormat): FormatKind {
  return kind === 'yuv' && packings.length === 1 && subsampling.x === 1 ? 'rgb' : kind;
}

/** ENUM_FMT's flags for a kind of format. */
export function choicesFor(kind: FormatKind): number {
  const encoding = kind === 'yuv' || kind === 'hsv' ? Choice.ENCODING : 0;
  const range = kind === 'yuv' || kind === 'rgb' || kind === 'bayer' ? Choice.QUANTIZATION : 0;
  return Choice.COLORSPACE | Choice.TRANSFER_FUNCTION | encoding | range;
}

/** The colour fields of the format. Both the controls and S_FMT set them, and the later one wins. */
export class Colorimetry {
  private fields: Fields = {
    colorspace: Colorspace.SRGB,
    transferFunction: TransferFunction.DEFAULT,
    ycbcrEncoding: YcbcrEncoding.DEFAULT,
    quantization: Quantization.DEFAULT,
  };
  private hsvEncoding = HSV_180;

  /** That of a signal which says only its colorspace. */
  static of(colorspace: Colorspace): Colorimetry {
    const colorimetry = new Colorimetry();
    colorimetry.fields.colorspace = colorspace;
    return colorimetry;
  }

  /** The current fields, with those that `requested` validly asks for instead. */
  get(kind: FormatKind, requested?: PixFormat): Fields {
    const fields = { ...this.fields, ...(kind === 'hsv' && { ycbcrEncoding: this.hsvEncoding }) };
    if (!requested || !(requested.flags & SET_CSC)) return fields;
    const choose = (name: keyof Fields, flag: number, first: number, last: number) => {
      if (choicesFor(kind) & flag && requested[name] >= first && requested[name] <= last)
        Object.assign(fields, { [name]: requested[name] });
    };
    choose('colorspace', Choice.COLORSPACE, 1, Colorspace.DCI_P3);
    choose('transferFunction', Choice.TRANSFER_FUNCTION, 1, TransferFunction.SMPTE2084);
    choose('quantization', Choice.QUANTIZATION, 1, Quantization.LIM_RANGE);
    if (kind === 'hsv') choose('ycbcrEncoding', Choice.ENCODING, HSV_180, HSV_256);
    else choose('ycbcrEncoding', Choice.ENCODING, 1, YcbcrEncoding.SMPTE240M);
    return fields;
  }

  set(kind: FormatKind, { colorspace, transferFunction, ycbcrEncoding, quantization }: Fields): void {
    // Linux keeps the field as the HSV encoding for every format that is not YUV.
    if (kind !== 'yuv') this.hsvEncoding = ycbcrEncoding;
    this.fields = {
      colorspace,
      transferFunction,
      quantization,
      ycbcrEncoding: kind === 'yuv' ? ycbcrEncoding : this.fields.ycbcrEncoding,
    };
  }

  /** Takes a control's new value. Others than the colour controls change nothing. */
  follow({ id, value }: Control): void {
    if (id === VividCid.COLORSPACE) this.fields.colorspace = [...COLORSPACES.keys()][value] ?? Colorspace.SRGB;
    else if (id === VividCid.TRANSFER_FUNCTION) this.fields.transferFunction = value;
    else if (id === VividCid.YCBCR_ENCODING) this.fields.ycbcrEncoding = value;
    else if (id === VividCid.QUANTIZATION) this.fields.quantization = value;
    else if (id === VividCid.HSV_ENCODING) this.hsvEncoding = HSV_180 + value;
  }
}

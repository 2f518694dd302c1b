import { MediaServiceDefinition } from '../gen/v4l2d/v1/media.js';
import { SubdevServiceDefinition } from '../gen/v4l2d/v1/subdev.js';
import { VideoServiceDefinition } from '../gen/v4l2d/v1/video.js';

/** What decides which ioctls a node has. A video node that carries only metadata is `meta`. */
export type NodeClass =
  'video' | 'meta' | 'vbi' | 'radio' | 'swradio' | 'touch' | 'subdev' | 'media' | 'pcm' | 'request' | 'dmabuf';

export interface IoctlRow {
  /** The number that ioctl() takes, on 64-bit Linux. 0 for CUSTOM, which stands for every other number. */
  readonly request: number;
  readonly rpc: {
    readonly name: string;
    readonly requestType: { fromPartial(partial: never): object };
    readonly responseType: { fromPartial(partial: never): object };
  };
  readonly on: readonly NodeClass[];
  /** A memory-to-memory node has both directions. */
  readonly direction?: 'receive' | 'transmit';
  readonly lock: 'node' | 'queue' | 'none';
  /** Takes the request-queue lock first, on a device with requests. */
  readonly locksRequests?: true;
  readonly checksPriority?: true;
  /** Results come back with an error too. */
  readonly alwaysCopies?: true;
}

const encode =
  (direction: number) =>
  (number: number, size = 0, type: 'V' | '|' | 'u' = 'V'): number =>
    ((direction << 30) | (size << 16) | (type.charCodeAt(0) << 8) | number) >>> 0;
const io = encode(0);
const iow = encode(1);
const ior = encode(2);
const iowr = encode(3);

const video = ['video'] as const;
const vbi = ['vbi'] as const;
const subdev = ['subdev'] as const;
const media = ['media'] as const;
const request = ['request'] as const;
const listed = ['video', 'meta', 'swradio', 'touch'] as const;
const signal = ['video', 'meta', 'vbi'] as const;
const pictures = ['video', 'touch'] as const;
const connected = [...signal, 'touch'] as const;
const tunable = [...signal, 'swradio', 'radio'] as const;
const transmitters = ['radio', 'swradio'] as const;
const streaming = [...connected, 'swradio'] as const;
const v4l2 = [...streaming, 'radio'] as const;
const withControls = [...v4l2, 'subdev'] as const;

const rpcs = {
  ...VideoServiceDefinition.methods,
  ...SubdevServiceDefinition.methods,
  ...MediaServiceDefinition.methods,
};

/** Every ioctl, by Linux's name without `VIDIOC_`. Dispatch, the transport, the bridge and the trace follow it. */
// prettier-ignore
export const ioctls = {
  QUERYCAP: { request: ior(0, 104), rpc: rpcs.queryCapabilities, on: v4l2, lock: 'node' },
  G_PRIORITY: { request: ior(67, 4), rpc: rpcs.getPriority, on: v4l2, lock: 'node' },
  S_PRIORITY: { request: iow(68, 4), rpc: rpcs.setPriority, on: v4l2, lock: 'node', checksPriority: true },
  LOG_STATUS: { request: io(70), rpc: rpcs.logStatus, on: withControls, lock: 'node' },
  ENUM_FMT: { request: iowr(2, 64), rpc: rpcs.enumFormats, on: listed, lock: 'node' },
  G_FMT: { request: iowr(4, 208), rpc: rpcs.getFormat, on: streaming, lock: 'node' },
  S_FMT: { request: iowr(5, 208), rpc: rpcs.setFormat, on: streaming, lock: 'node', checksPriority: true },
  TRY_FMT: { request: iowr(64, 208), rpc: rpcs.tryFormat, on: streaming, lock: 'node' },
  ENUM_FRAMESIZES: { request: iowr(74, 44), rpc: rpcs.enumFrameSizes, on: pictures, lock: 'node' },
  ENUM_FRAMEINTERVALS: { request: iowr(75, 52), rpc: rpcs.enumFrameIntervals, on: pictures, lock: 'node' },
  G_PARM: { request: iowr(21, 204), rpc: rpcs.getParameters, on: connected, lock: 'node' },
  S_PARM: { request: iowr(22, 204), rpc: rpcs.setParameters, on: connected, lock: 'node', checksPriority: true },
  G_SELECTION: { request: iowr(94, 64), rpc: rpcs.getSelection, on: video, lock: 'node' },
  S_SELECTION: { request: iowr(95, 64), rpc: rpcs.setSelection, on: video, lock: 'node', checksPriority: true },
  CROPCAP: { request: iowr(58, 44), rpc: rpcs.getCropCapabilities, on: video, lock: 'node' },
  G_CROP: { request: iowr(59, 20), rpc: rpcs.getCrop, on: video, lock: 'node' },
  S_CROP: { request: iow(60, 20), rpc: rpcs.setCrop, on: video, lock: 'node', checksPriority: true },
  REQBUFS: { request: iowr(8, 20), rpc: rpcs.requestBuffers, on: streaming, lock: 'queue', checksPriority: true, locksRequests: true },
  CREATE_BUFS: { request: iowr(92, 256), rpc: rpcs.createBuffers, on: streaming, lock: 'queue', checksPriority: true },
  REMOVE_BUFS: { request: iowr(104, 64), rpc: rpcs.removeBuffers, on: streaming, lock: 'queue', checksPriority: true },
  QUERYBUF: { request: iowr(9, 88), rpc: rpcs.queryBuffer, on: streaming, lock: 'queue' },
  PREPARE_BUF: { request: iowr(93, 88), rpc: rpcs.prepareBuffer, on: streaming, lock: 'queue' },
  QBUF: { request: iowr(15, 88), rpc: rpcs.queueBuffer, on: streaming, lock: 'queue' },
  DQBUF: { request: iowr(17, 88), rpc: rpcs.dequeueBuffer, on: streaming, lock: 'queue' },
  EXPBUF: { request: iowr(16, 64), rpc: rpcs.exportBuffer, on: streaming, lock: 'queue' },
  STREAMON: { request: iow(18, 4), rpc: rpcs.streamOn, on: streaming, lock: 'queue', checksPriority: true, locksRequests: true },
  STREAMOFF: { request: iow(19, 4), rpc: rpcs.streamOff, on: streaming, lock: 'queue', checksPriority: true, locksRequests: true },
  ENCODER_CMD: { request: iowr(77, 40), rpc: rpcs.encoderCommand, on: video, lock: 'node', checksPriority: true },
  TRY_ENCODER_CMD: { request: iowr(78, 40), rpc: rpcs.tryEncoderCommand, on: video, lock: 'node' },
  DECODER_CMD: { request: iowr(96, 72), rpc: rpcs.decoderCommand, on: video, lock: 'node', checksPriority: true },
  TRY_DECODER_CMD: { request: iowr(97, 72), rpc: rpcs.tryDecoderCommand, on: video, lock: 'node' },
  QUERYCTRL: { request: iowr(36, 68), rpc: rpcs.queryControl, on: withControls, lock: 'node' },
  QUERY_EXT_CTRL: { request: iowr(103, 232), rpc: rpcs.queryExtControl, on: withControls, lock: 'node' },
  QUERYMENU: { request: iowr(37, 44), rpc: rpcs.queryMenu, on: withControls, lock: 'node' },
  G_CTRL: { request: iowr(27, 8), rpc: rpcs.getControl, on: withControls, lock: 'node' },
  S_CTRL: { request: iowr(28, 8), rpc: rpcs.setControl, on: withControls, lock: 'node', checksPriority: true },
  G_EXT_CTRLS: { request: iowr(71, 32), rpc: rpcs.getExtControls, on: withControls, lock: 'node', alwaysCopies: true },
  S_EXT_CTRLS: { request: iowr(72, 32), rpc: rpcs.setExtControls, on: withControls, lock: 'node', checksPriority: true, alwaysCopies: true },
  TRY_EXT_CTRLS: { request: iowr(73, 32), rpc: rpcs.tryExtControls, on: withControls, lock: 'node', alwaysCopies: true },
  SUBSCRIBE_EVENT: { request: iow(90, 32), rpc: rpcs.subscribeEvent, on: withControls, lock: 'node' },
  UNSUBSCRIBE_EVENT: { request: iow(91, 32), rpc: rpcs.unsubscribeEvent, on: withControls, lock: 'node' },
  DQEVENT: { request: ior(89, 136), rpc: rpcs.dequeueEvent, on: withControls, lock: 'node' },
  ENUMINPUT: { request: iowr(26, 80), rpc: rpcs.enumInputs, on: connected, lock: 'node', direction: 'receive' },
  G_INPUT: { request: ior(38, 4), rpc: rpcs.getInput, on: connected, lock: 'node', direction: 'receive' },
  S_INPUT: { request: iowr(39, 4), rpc: rpcs.setInput, on: connected, lock: 'node', checksPriority: true, direction: 'receive' },
  ENUMOUTPUT: { request: iowr(48, 72), rpc: rpcs.enumOutputs, on: signal, lock: 'node', direction: 'transmit' },
  G_OUTPUT: { request: ior(46, 4), rpc: rpcs.getOutput, on: signal, lock: 'node', direction: 'transmit' },
  S_OUTPUT: { request: iowr(47, 4), rpc: rpcs.setOutput, on: signal, lock: 'node', checksPriority: true, direction: 'transmit' },
  ENUMAUDIO: { request: iowr(65, 52), rpc: rpcs.enumAudio, on: signal, lock: 'node', direction: 'receive' },
  G_AUDIO: { request: ior(33, 52), rpc: rpcs.getAudio, on: signal, lock: 'node', direction: 'receive' },
  S_AUDIO: { request: iow(34, 52), rpc: rpcs.setAudio, on: signal, lock: 'node', checksPriority: true, direction: 'receive' },
  ENUMAUDOUT: { request: iowr(66, 52), rpc: rpcs.enumAudioOutputs, on: signal, lock: 'node', direction: 'transmit' },
  G_AUDOUT: { request: ior(49, 52), rpc: rpcs.getAudioOutput, on: signal, lock: 'node', direction: 'transmit' },
  S_AUDOUT: { request: iow(50, 52), rpc: rpcs.setAudioOutput, on: signal, lock: 'node', checksPriority: true, direction: 'transmit' },
  ENUMSTD: { request: iowr(25, 72), rpc: rpcs.enumStandards, on: [...signal, 'subdev'], lock: 'node' },
  G_STD: { request: ior(23, 8), rpc: rpcs.getStandard, on: signal, lock: 'node' },
  S_STD: { request: iow(24, 8), rpc: rpcs.setStandard, on: signal, lock: 'node', checksPriority: true },
  QUERYSTD: { request: ior(63, 8), rpc: rpcs.queryStandard, on: signal, lock: 'node', direction: 'receive' },
  G_TUNER: { request: iowr(29, 84), rpc: rpcs.getTuner, on: tunable, lock: 'node', direction: 'receive' },
  S_TUNER: { request: iow(30, 84), rpc: rpcs.setTuner, on: tunable, lock: 'node', checksPriority: true, direction: 'receive' },
  G_MODULATOR: { request: iowr(54, 68), rpc: rpcs.getModulator, on: transmitters, lock: 'node', direction: 'transmit' },
  S_MODULATOR: { request: iow(55, 68), rpc: rpcs.setModulator, on: transmitters, lock: 'node', checksPriority: true, direction: 'transmit' },
  G_FREQUENCY: { request: iowr(56, 44), rpc: rpcs.getFrequency, on: tunable, lock: 'node' },
  S_FREQUENCY: { request: iow(57, 44), rpc: rpcs.setFrequency, on: tunable, lock: 'node', checksPriority: true },
  ENUM_FREQ_BANDS: { request: iowr(101, 64), rpc: rpcs.enumFrequencyBands, on: v4l2, lock: 'node' },
  S_HW_FREQ_SEEK: { request: iow(82, 48), rpc: rpcs.seekFrequency, on: tunable, lock: 'node', checksPriority: true, direction: 'receive' },
  G_SLICED_VBI_CAP: { request: iowr(69, 116), rpc: rpcs.getSlicedVbiCapabilities, on: vbi, lock: 'node' },
  G_DV_TIMINGS: { request: iowr(88, 132), rpc: rpcs.getDvTimings, on: signal, lock: 'node' },
  S_DV_TIMINGS: { request: iowr(87, 132), rpc: rpcs.setDvTimings, on: signal, lock: 'node', checksPriority: true },
  QUERY_DV_TIMINGS: { request: ior(99, 132), rpc: rpcs.queryDvTimings, on: signal, lock: 'node', direction: 'receive' },
  ENUM_DV_TIMINGS: { request: iowr(98, 148), rpc: rpcs.enumDvTimings, on: signal, lock: 'node' },
  DV_TIMINGS_CAP: { request: iowr(100, 144), rpc: rpcs.getDvTimingsCapabilities, on: signal, lock: 'node' },
  G_EDID: { request: iowr(40, 40), rpc: rpcs.getEdid, on: signal, lock: 'node', alwaysCopies: true },
  S_EDID: { request: iowr(41, 40), rpc: rpcs.setEdid, on: signal, lock: 'node', checksPriority: true, alwaysCopies: true, direction: 'receive' },
  UVCIOC_CTRL_MAP: { request: iowr(0x20, 96, 'u'), rpc: rpcs.mapExtensionControl, on: video, lock: 'node' },
  UVCIOC_CTRL_QUERY: { request: iowr(0x21, 16, 'u'), rpc: rpcs.queryExtensionUnit, on: video, lock: 'node' },
  CUSTOM: { request: 0, rpc: rpcs.customIoctl, on: [...withControls, 'media'], lock: 'node' },
  SUBDEV_QUERYCAP: { request: ior(0, 64), rpc: rpcs.querySubdevCapabilities, on: subdev, lock: 'node' },
  SUBDEV_G_CLIENT_CAP: { request: ior(101, 8), rpc: rpcs.getClientCapabilities, on: subdev, lock: 'node' },
  SUBDEV_S_CLIENT_CAP: { request: iowr(102, 8), rpc: rpcs.setClientCapabilities, on: subdev, lock: 'node' },
  SUBDEV_ENUM_MBUS_CODE: { request: iowr(2, 48), rpc: rpcs.enumBusCodes, on: subdev, lock: 'node' },
  SUBDEV_ENUM_FRAME_SIZE: { request: iowr(74, 64), rpc: rpcs.enumPadFrameSizes, on: subdev, lock: 'node' },
  SUBDEV_ENUM_FRAME_INTERVAL: { request: iowr(75, 64), rpc: rpcs.enumPadFrameIntervals, on: subdev, lock: 'node' },
  SUBDEV_G_FMT: { request: iowr(4, 88), rpc: rpcs.getPadFormat, on: subdev, lock: 'node' },
  SUBDEV_S_FMT: { request: iowr(5, 88), rpc: rpcs.setPadFormat, on: subdev, lock: 'node' },
  SUBDEV_G_FRAME_INTERVAL: { request: iowr(21, 48), rpc: rpcs.getPadFrameInterval, on: subdev, lock: 'node' },
  SUBDEV_S_FRAME_INTERVAL: { request: iowr(22, 48), rpc: rpcs.setPadFrameInterval, on: subdev, lock: 'node' },
  SUBDEV_G_SELECTION: { request: iowr(61, 64), rpc: rpcs.getPadSelection, on: subdev, lock: 'node' },
  SUBDEV_S_SELECTION: { request: iowr(62, 64), rpc: rpcs.setPadSelection, on: subdev, lock: 'node' },
  SUBDEV_G_CROP: { request: iowr(59, 56), rpc: rpcs.getPadCrop, on: subdev, lock: 'node' },
  SUBDEV_S_CROP: { request: iowr(60, 56), rpc: rpcs.setPadCrop, on: subdev, lock: 'node' },
  SUBDEV_G_ROUTING: { request: iowr(38, 64), rpc: rpcs.getRouting, on: subdev, lock: 'node' },
  SUBDEV_S_ROUTING: { request: iowr(39, 64), rpc: rpcs.setRouting, on: subdev, lock: 'node' },
  MEDIA_IOC_DEVICE_INFO: { request: iowr(0, 256, '|'), rpc: rpcs.getDeviceInfo, on: media, lock: 'node' },
  MEDIA_IOC_ENUM_ENTITIES: { request: iowr(1, 256, '|'), rpc: rpcs.enumEntities, on: media, lock: 'node' },
  MEDIA_IOC_ENUM_LINKS: { request: iowr(2, 40, '|'), rpc: rpcs.enumLinks, on: media, lock: 'node' },
  MEDIA_IOC_SETUP_LINK: { request: iowr(3, 52, '|'), rpc: rpcs.setupLink, on: media, lock: 'node' },
  MEDIA_IOC_G_TOPOLOGY: { request: iowr(4, 72, '|'), rpc: rpcs.getTopology, on: media, lock: 'node' },
  MEDIA_IOC_REQUEST_ALLOC: { request: ior(5, 4, '|'), rpc: rpcs.allocateRequest, on: media, lock: 'none' },
  MEDIA_REQUEST_IOC_QUEUE: { request: io(0x80, 0, '|'), rpc: rpcs.queueRequest, on: request, lock: 'none', locksRequests: true },
  MEDIA_REQUEST_IOC_REINIT: { request: io(0x81, 0, '|'), rpc: rpcs.reinitRequest, on: request, lock: 'none', locksRequests: true },
} as const satisfies Record<string, IoctlRow>;

export type IoctlName = keyof typeof ioctls;

export const ioctlNames = Object.keys(ioctls) as IoctlName[];

export const ioctlByNumber: ReadonlyMap<number, IoctlName> = new Map(
  ioctlNames.filter((name) => name !== 'CUSTOM').map((name) => [ioctls[name].request, name]),
);

type Rpc<N extends IoctlName> = (typeof ioctls)[N]['rpc'];

export type IoctlArgument<N extends IoctlName> = Omit<
  ReturnType<Rpc<N>['requestType']['fromPartial']>,
  'handle' | 'wait'
>;
export type IoctlResult<N extends IoctlName> = ReturnType<Rpc<N>['responseType']['fromPartial']>;

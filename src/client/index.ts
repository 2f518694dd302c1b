/** The TypeScript client: `v4l2d/client`. It loads nothing of the server. */
export { ErrnoError } from '../base/errors.js';
export type { IoctlArgument, IoctlName, IoctlResult } from '../protocol/ioctls.js';
export { Memory, type VideoBuffer } from '../gen/v4l2d/v1/buffer.js';
export { BufferType, Priority, type Fraction } from '../gen/v4l2d/v1/common.js';
export { ControlType } from '../gen/v4l2d/v1/control.js';
export type { Event } from '../gen/v4l2d/v1/event.js';
export { NodeDirection, NodeType, type DeviceInfo, type NodeInfo } from '../gen/v4l2d/v1/file.js';
export {
  Colorspace,
  Field,
  Quantization,
  RangeType,
  TransferFunction,
  YcbcrEncoding,
  type Format,
  type PixFormat,
} from '../gen/v4l2d/v1/format.js';
export type { FaultInfo, TraceEntry } from '../gen/v4l2d/v1/lab.js';
export { TunerType, type DvTimings } from '../gen/v4l2d/v1/signal.js';
export { SubdevWhence, type BusFormat, type SubdevRoute } from '../gen/v4l2d/v1/subdev.js';
export { Cid, Which as ControlWhich } from '../uapi/controls.js';
export type { Errno } from '../uapi/errno.js';
export { ioctlNumber } from '../uapi/ioctl-number.js';
export { BusCode } from '../uapi/media-bus.js';
export { ClientCapability, EntityFunction, LinkFlag, PadFlag, RouteFlag } from '../uapi/media.js';
export { UvcDataType, UvcQuery } from '../uapi/uvc.js';
export {
  BufferCapability,
  BufferFlag,
  Capability,
  CodecCommand,
  EventType,
  Poll,
  SelectionTarget,
  SubscriptionFlag,
} from '../uapi/videodev.js';
export type { Camera, FrameOptions, StreamSettings } from './camera.js';
export { Client, type ClientOptions, type RigOptions } from './client.js';
export { TransportError } from './connection.js';
export type { RemoteFile, WaitOptions } from './file.js';
export type { Frame, OutgoingFrame } from './frame.js';
export type { ActionDescription, CaptureOptions, OpenOptions, ReportOptions, Rig } from './rig.js';
export type { Pixels, Showable, ShowOptions, SourceDescription, SourceOptions } from './show.js';
export type { EndedTest, FinishOptions } from './test-end.js';

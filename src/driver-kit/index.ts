/** All that a driver may import, a built-in one included: `v4l2d/driver`. See docs/write-a-driver.md. */
export { z } from 'zod';
export { lengthOf, slice, zeros, type Segments } from '../base/bytes.js';
export { ErrnoError, hasErrno, quote } from '../base/errors.js';
export { Mutex } from '../base/mutex.js';
export { matchName, suggest } from '../base/names.js';
export { clamp, parseUnsigned, roundUp } from '../base/numbers.js';
export type { Timer } from '../base/timers.js';
export { reduce, secondsOf } from '../base/units.js';
export type { Control } from '../controls/control.js';
export { controlsSchema } from '../controls/schema.js';
export { HandleControls } from '../controls/per-handle.js';
export { ControlSet } from '../controls/set.js';
export type { AddedControl } from '../controls/uncached.js';
export type { ControlSpec } from '../controls/spec.js';
export type { Call } from '../core/call.js';
export { nanoseconds, type Clock } from '../core/clock.js';
export { CustomIoctls, type CustomArgument, type CustomIoctl } from '../core/custom-ioctls.js';
export type { DeviceLimits, MemoryBudget } from '../core/device-limits.js';
export type { Device } from '../core/device.js';
export { sourceChangeRules, type SubscriptionRequest, type SubscriptionRules } from '../core/events.js';
export type { Handle } from '../core/handle.js';
export type { FramePlan } from '../core/interference.js';
export type { DeviceNode, NodeOptions } from '../core/node.js';
export type { Operations } from '../core/operations.js';
export type { NodePart } from '../core/part.js';
export { PriorityState } from '../core/priority.js';
export { checkOnly, singleInput, singleOutput } from '../core/signal-rules.js';
export { Memory } from '../gen/v4l2d/v1/buffer.js';
export { BufferType, Rect, type Fraction } from '../gen/v4l2d/v1/common.js';
export { NodeDirection } from '../gen/v4l2d/v1/file.js';
export {
  Colorspace,
  Field,
  PixFormat,
  Quantization,
  RangeType,
  TransferFunction,
  YcbcrEncoding,
  type Format,
  type FrameSize,
  type SlicedVbiFormat,
  type VbiFormat,
} from '../gen/v4l2d/v1/format.js';
export { DvTimings, TunerType } from '../gen/v4l2d/v1/signal.js';
export type { BusFormat, SubdevRoute } from '../gen/v4l2d/v1/subdev.js';
export {
  convert,
  holdsOneField,
  patternNames,
  pictureFormatOf,
  pixelFormat,
  planeLayouts,
  type Adjustments,
  type FormatKind,
  type Picture,
  type PictureFormat,
  type PictureSettings,
  type PixelFormat,
} from '../imaging/index.js';
export { codecFormats } from '../imaging/coding/coders.js';
/** @internal */
export type { Coders, Decodable, Encodable } from '../imaging/coding/coders.js';
/** @internal */
export type { EncoderSetup } from '../imaging/coding/encoder-process.js';
/** @internal */
export type { StreamDecoder } from '../imaging/coding/stream-decoder.js';
/** @internal */
export type { EncodedFrame, StreamEncoder } from '../imaging/coding/stream-encoder.js';
/** @internal */
export type { StreamHeader, Unit, UnitReader } from '../imaging/coding/units.js';
export { MediaDeviceAllocator, type MediaReference } from '../media/allocator.js';
export { adjustColorimetry, colorimetryKeys } from '../protocol/colorimetry.js';
export { EntityNode, MediaDevice } from '../media/device.js';
export {
  isEnabled,
  walk,
  type DataLink,
  type Entity,
  type EntityOptions,
  type InterfaceLink,
  type Pad,
} from '../media/entity.js';
export { parseBusCode, parseSetting, type StreamSetting } from '../media/notation.js';
export type { Pipeline } from '../media/pipeline.js';
export { checkRoutes, describeRoute, parseRoute, routedStreams } from '../media/routes.js';
export type { PadState, SubdevState } from '../media/subdev-state.js';
export {
  describeFormat,
  mismatch,
  Subdev,
  type PadOperations,
  type Routing,
  type SubdevOptions,
} from '../media/subdev.js';
export { MAX_WRITE } from '../protocol/chunks.js';
export type { IoctlArgument } from '../protocol/ioctls.js';
export { Cid } from '../uapi/controls.js';
export { DvCapability, DvFlag, DvStandard, Polarity } from '../uapi/dv-timings.js';
export { ioctlNumber } from '../uapi/ioctl-number.js';
export { BusCode, busCodeName, isMetadata } from '../uapi/media-bus.js';
export { EntityFlag, EntityFunction, LinkFlag, PadFlag, RouteFlag } from '../uapi/media.js';
export { Standard, standardTiming } from '../uapi/standards.js';
export { AudioMode, Modulation, Subchannels, TunerCapability, TV_TUNER_CAPABILITY } from '../uapi/tuner.js';
export { UVC_MAX_MENU_ITEMS, UvcDataType, UvcQuery } from '../uapi/uvc.js';
export {
  AUDIO_CAP_STEREO,
  BufferFlag,
  CAP_TIMEPERFRAME,
  Capability,
  EventType,
  FormatFlag,
  InputCapability,
  InputStatus,
  InputType,
  OUTPUT_TYPE_ANALOG,
  Poll,
  SelectionTarget,
  SOURCE_CHANGE_RESOLUTION,
} from '../uapi/videodev.js';
export type { QueueBuffer } from '../videobuf/buffer.js';
export { captureQueue, type CaptureQueue } from '../videobuf/capture-queue.js';
export type { FrameSource } from '../videobuf/capture-stream.js';
export type { Codec, CodecFrame, CodecHost, CodecJob, Origin, Side } from '../videobuf/codec.js';
export type { Transform } from '../videobuf/job-context.js';
export { MemoryToMemory } from '../videobuf/memory-to-memory.js';
export { planeSizes } from '../videobuf/plane-sizes.js';
export type { Preview, QueueDriver, QueueOptions } from '../videobuf/queue-options.js';
export { QueuePart } from '../videobuf/queue-part.js';
export { BufferQueue } from '../videobuf/queue.js';
export { StatefulCodec } from '../videobuf/stateful-codec.js';
export { defineAction, type Action, type Json } from './action.js';
export { inBand, nearestFrequency, spanOf, type Band } from './bands.js';
export { bindingActions } from './binding-actions.js';
export { defineDriver, type Driver, type DriverInstance, type FunctionDriver, type ProbeContext } from './driver.js';
export { FocusMotor, shrunk } from './focus-motor.js';
export { FormatRange, formatRangeShape, listedFormat, listFormats } from './format-range.js';
export { findEnd, linkFlagsOf, linkFlagsProblem, linkSchema, type LinkSpec } from './link-settings.js';
export { opticsSchema } from './optics-settings.js';
export type { PictureFeed, Shot } from './picture-feed.js';
export type { LiveSettings, Pictures } from './pictures.js';
export { queueSetup, queueShape, type QueueSettings } from './queue-settings.js';
export {
  anyFourccSchema,
  bytesSchema,
  convertibleFormatsSchema,
  durationSchema,
  errnoSchema,
  fourccSchema,
  frequencySchema,
  knownFourcc,
  rateSchema,
  sizeSchema,
  unknownFourcc,
} from './settings.js';
export { signalAction, timingsSchema } from './signal-action.js';
export { colorimetrySchema, inputStatusSchema, namedSchema, standardSchema } from './signal-settings.js';
export { Retouch } from '../imaging/retouch.js';
export { CAPTION_TEXT, captionBytes, withOddParity } from './captions.js';
export { EDID_BLOCK, flawOfEdid, readEdid, receiverEdid } from './edid.js';
export { RDS_BLOCK_SIZE, RDS_BLOCK_TIME, rdsCycle, type RdsStation } from './rds.js';
export { SoftwareRadio } from './software-radio.js';
export { clocksPerFrame, flawOfTimings, sameTimings, timingPresets } from './timings.js';
export { slicedVbiFormat, vbiFrame, vbiLines, VbiService, type VbiLine } from './vbi.js';

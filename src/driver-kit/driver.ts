import type { z } from 'zod';
import type { Device } from '../core/device.js';
import type { Handle } from '../core/handle.js';
import type { DeviceNode } from '../core/node.js';
import type { DvTimings } from '../gen/v4l2d/v1/signal.js';
import type { Action } from './action.js';
import type { Pictures } from './pictures.js';

/** What a driver is given to bring up one device. */
export interface ProbeContext {
  /** Add nodes to it. They appear when the probe returns. */
  readonly device: Device;
  /** Draws the pattern or footage that the rig chose for the device. */
  readonly pictures: Pictures;
}

/** One of several drivers of a device, which the lab can unbind and bind again. The probe leaves it bound. */
export interface FunctionDriver {
  bind(): void | Promise<void>;
  /** Unregisters its nodes. An unplug calls the device's `remove` instead. */
  unbind(): void | Promise<void>;
  /** For one with no V4L2 node: a program starts or stops streaming from it. */
  setActive?(active: boolean): void;
}

/** What a probe may return. Each is called once for each event. */
export interface DriverInstance {
  /** The device was unplugged, and its queues have been released. Handles may still be open. */
  remove?(): void | Promise<void>;
  /** The last handle of the unplugged device has closed. */
  release?(): void;
  /** Capture streams pause and go on by themselves. */
  suspend?(): void | Promise<void>;
  resume?(): void | Promise<void>;
  /** CaptureService is about to configure a node, and knows nothing of what lies behind it. 0 keeps the size. */
  prepareCapture?(node: DeviceNode, requested: { width: number; height: number }, handle: Handle): void;
  /** What `rig.act` and `v4l2d act` can do to the device, by name. The lab adds `trigger`, `suspend` and `resume`. */
  readonly actions?: Readonly<Record<string, Action>>;
  /** Stands for the action `signal` that `signalAction` makes, with any name as a mode. */
  setSignal?(signal: string | DvTimings): void;
  /** Stands for the actions that `bindingActions` makes of them. */
  readonly drivers?: Readonly<Record<string, FunctionDriver>>;
}

/** The code behind a kind of device. */
export interface Driver<Settings = unknown> {
  /** What a profile names under `driver`. */
  readonly name: string;
  /** The keys that its profiles have, besides those of every profile. Use `z.strictObject`. */
  readonly settings: z.ZodType<Settings>;
  /** If it throws, nothing stays registered. `settings` is shared between devices: do not change it. */
  probe(context: ProbeContext, settings: Settings): DriverInstance | void | Promise<DriverInstance | void>;
}

/** Gives `probe` the type of its settings. */
export function defineDriver<Settings>(driver: Driver<Settings>): Driver<Settings> {
  return driver;
}

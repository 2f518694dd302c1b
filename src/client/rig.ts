import type {
  ChildProcess,
  ChildProcessWithoutNullStreams,
  SpawnOptions,
  SpawnOptionsWithoutStdio,
} from 'node:child_process';
import { ErrnoError, hasErrno, quote } from '../base/errors.js';
import { writeWithFolders } from '../base/files.js';
import { parseDuration } from '../base/units.js';
import { DeviceInfo } from '../gen/v4l2d/v1/file.js';
import { FaultInfo, TextKind, type GetRigResponse, type TraceEntry } from '../gen/v4l2d/v1/lab.js';
import type { DvTimings } from '../gen/v4l2d/v1/signal.js';
import { services } from '../protocol/services.js';
import { Camera, intervalOf, type FrameOptions, type StreamSettings } from './camera.js';
import { TransportError, type AbortOptions } from './connection.js';
import { Endpoint, LEASE_BEFORE_HOLD_MS } from './endpoint.js';
import { captureFrames, type Frame } from './frame.js';
import { Programs } from './programs.js';
import { FileSender, textOf, type Description } from './rig-files.js';
import { BYTES_NAME, sourceOf, type Showable, type ShowOptions } from './show.js';
import { explainTest, type EndedTest, type FinishOptions } from './test-end.js';

export interface OpenOptions {
  /** O_NONBLOCK. */
  nonblocking?: boolean | undefined;
  /** Names the handle in errors, traces and state. */
  label?: string | undefined;
  /** Handles that give the same text are one program's, and so one reader of a loopback. */
  program?: string | undefined;
  /** Leaves the handle on a lease of this length. By default it is held until it is closed or this process ends. */
  leaseMs?: number | undefined;
}

export type CaptureOptions = StreamSettings & Omit<FrameOptions, 'timeoutMs'>;

/** What a report shows that the rig does not know. */
export interface ReportOptions {
  /** Its heading, such as the name of the test. Default: the rig's name. */
  title?: string | undefined;
  /** Why the test failed. */
  failure?: string | undefined;
}

/** Something that `act` can do to a device. */
export interface ActionDescription {
  readonly name: string;
  readonly description: string;
  /** Its arguments, as a JSON Schema. */
  readonly schema: Readonly<Record<string, unknown>>;
}

/** A rig on a server. A device is named by its name or a node's path; with neither, it is the first. */
export class Rig implements AsyncDisposable {
  /** Runs after the rig is deleted. */
  onDelete: (() => Promise<void>) | undefined;
  private readonly programs = new Programs(() => ({ ...this.env, ...Endpoint.tokenVariable(this.endpoint) }));

  /** The token of the rig `default` is empty. */
  constructor(
    readonly endpoint: Endpoint,
    readonly token: string,
    private readonly follow: (address: string) => Endpoint | undefined = () => undefined,
    /** For a rig that this client made: what its file has that takes no effect, such as prose. */
    readonly warnings: readonly string[] = [],
  ) {}

  /** HOST:PORT of the server that has the rig. */
  get address(): string {
    return this.endpoint.address;
  }

  /** The environment in which `v4l2d` commands, `run` among them, use this rig. */
  get env(): Record<string, string> {
    return {
      V4L2D_SERVER: this.address,
      V4L2D_RIG_TOKEN: this.token,
      V4L2D_TLS: this.endpoint.calls.usesTls ? '1' : '0',
    };
  }

  /**
   * Starts an unmodified Linux program with the rig's nodes in its /dev, as `child_process.spawn` would. The child is
   * `v4l2d run`, which passes on signals and exits with the program's status. Deleting the rig ends the program.
   */
  spawn(command: string, args?: readonly string[], options?: SpawnOptionsWithoutStdio): ChildProcessWithoutNullStreams;
  spawn(command: string, args: readonly string[], options: SpawnOptions): ChildProcess;
  spawn(command: string, args: readonly string[] = [], options: SpawnOptions = {}): ChildProcess {
    if (!Array.isArray(args))
      throw new ErrnoError('EINVAL', 'spawn takes a command, a list of arguments, then options');
    return this.programs.spawn(command, args as string[], options);
  }

  /**
   * This process's environment, with what gives a Linux program the rig's nodes until the rig is deleted. It is for a
   * program that something else starts: `chromium.launch({ env: await rig.programEnv() })`.
   */
  programEnv(): Promise<Record<string, string>> {
    return this.programs.environment();
  }

  async open(path = '/dev/video0', options: OpenOptions = {}): Promise<Camera> {
    const opened = await this.endpoint.file.open({
      ...options,
      path,
      rig: this.token,
      leaseMs: options.leaseMs ?? LEASE_BEFORE_HOLD_MS,
    });
    const camera = new Camera(this.follow(opened.address) ?? this.endpoint, opened);
    return options.leaseMs === undefined ? camera.hold() : camera;
  }

  /** Opens, streams and closes in one call. By default on /dev/video0, or else the first node that captures. */
  async *capture(path = '', { fps, signal, ...rest }: CaptureOptions = {}): AsyncGenerator<Frame, void> {
    yield* captureFrames(this.endpoint, { ...rest, path, rig: this.token, interval: intervalOf(fps) }, signal);
  }

  async devices(): Promise<DeviceInfo[]> {
    return (await this.endpoint.file.listNodes({ rig: this.token })).devices;
  }

  /** The devices now, and after each plug, unplug, suspend and resume. */
  async *watchDevices(options?: AbortOptions): AsyncGenerator<DeviceInfo[], void> {
    const news = this.endpoint.calls.follow(services.file.methods.watchNodes, () => ({ rig: this.token }), options);
    for await (const { devices } of news) yield devices;
  }

  /** Who holds each handle, priority, queue and lock, and where each buffer is. */
  state(): Promise<GetRigResponse> {
    return this.endpoint.lab.getRig({ rig: this.token });
  }

  /** Plugs an unplugged device back. */
  async plug(device = ''): Promise<DeviceInfo> {
    return (await this.endpoint.lab.plug({ rig: this.token, device })).device ?? DeviceInfo.create();
  }

  /** Plugs in a new device, described as an entry of a rig file's `devices`. */
  async add(device: Description): Promise<DeviceInfo> {
    const text = textOf(device);
    const { files, endpoint } = await new FileSender(this.endpoint, this.follow).sendFor(
      TextKind.DEVICE,
      'device',
      text,
    );
    return (await endpoint.lab.plug({ rig: this.token, text, files })).device ?? DeviceInfo.create();
  }

  /**
   * Changes what a camera sees: `show('a.png')`, `show({ qr: 'hello' })`. Returns the first `sequence` that has the new
   * picture, which is 0 if the camera does not stream.
   */
  async show(picture: Showable, { device = '', ...options }: ShowOptions = {}): Promise<number> {
    const { source: given, bytes } = sourceOf(picture);
    const set = Object.entries(options).filter(([, value]) => value !== undefined);
    const source = textOf({ ...given, ...Object.fromEntries(set) });
    const sender = new FileSender(this.endpoint, this.follow);
    const { files, endpoint } = await (bytes
      ? sender.sendBytes(BYTES_NAME, bytes)
      : sender.sendFor(TextKind.SOURCE, 'source', source));
    return (await endpoint.lab.show({ rig: this.token, device, source, files })).sequence;
  }

  /** With `forget`, the device leaves the rig for good. */
  async unplug(device = '', { forget = false } = {}): Promise<void> {
    await this.endpoint.lab.unplug({ rig: this.token, device, forget });
  }

  /** What `act` can do to a device. */
  async actions(device = ''): Promise<ActionDescription[]> {
    const { actions } = await this.endpoint.lab.listActions({ rig: this.token, device });
    return actions.map((each) => ({ ...each, schema: JSON.parse(each.schema) as Record<string, unknown> }));
  }

  /** Runs one of a device's actions, and gives its result if it has one: `act('signal', { mode: 'none' })`. */
  async act(action: string, given: Description = {}, device = ''): Promise<unknown> {
    const request = { rig: this.token, device, action, arguments: textOf(given).toString() };
    const { result } = await this.endpoint.lab.act(request);
    return result === '' ? undefined : (JSON.parse(result) as unknown);
  }

  async suspend(device = ''): Promise<void> {
    await this.endpoint.lab.suspend({ rig: this.token, device });
  }

  async resume(device = ''): Promise<void> {
    await this.endpoint.lab.resume({ rig: this.token, device });
  }

  async trigger(device = '', frames = 1): Promise<void> {
    await this.endpoint.lab.trigger({ rig: this.token, device, frames });
  }

  /** What reaches a digital video input: a mode such as `1280x720p60`, `none`, `unstable`, or any timings. */
  async setSignal(signal: string | Partial<DvTimings>, device = ''): Promise<void> {
    const given = typeof signal === 'string' ? { mode: signal } : { timings: signal };
    await this.endpoint.lab.setSignal({ rig: this.token, device, ...given });
  }

  /** Binds one of the drivers of a device that has several. */
  async bind(driver: string, device = ''): Promise<DeviceInfo> {
    return (await this.endpoint.lab.bind({ rig: this.token, device, driver })).device ?? DeviceInfo.create();
  }

  async unbind(driver: string, device = ''): Promise<void> {
    await this.endpoint.lab.unbind({ rig: this.token, device, driver });
  }

  /** Starts or stops the stream of a driver that has no V4L2 node, such as a TV stick's `audio`. */
  async setDriverActive(driver: string, active: boolean, device = ''): Promise<void> {
    await this.endpoint.lab.setDriverActive({ rig: this.token, device, driver, active });
  }

  /** A fault as a rig file has it: `{ ioctl: 'STREAMON', errno: 'ENOSPC', times: 1 }`. */
  async addFault(fault: Description, device = ''): Promise<FaultInfo> {
    return (
      (await this.endpoint.lab.addFault({ rig: this.token, device, fault: textOf(fault).toString() })).fault ??
      FaultInfo.create()
    );
  }

  async faults(): Promise<FaultInfo[]> {
    return (await this.endpoint.lab.listFaults({ rig: this.token })).faults;
  }

  /** With no id, removes all. */
  async removeFault(id = 0): Promise<void> {
    await this.endpoint.lab.removeFault({ rig: this.token, id });
  }

  /** Moves a manual clock by milliseconds, or by a time such as `1h`. Returns the time afterwards, in nanoseconds. */
  async advance(duration: number | string, { patienceMs }: { patienceMs?: number } = {}): Promise<bigint> {
    const milliseconds = typeof duration === 'number' ? duration : parseDuration(duration);
    if (milliseconds === undefined || !(milliseconds >= 0 && milliseconds < 1e12)) {
      throw new ErrnoError('EINVAL', `${quote(String(duration))} is not a time such as 250ms or 1h`);
    }
    const nanoseconds = BigInt(Math.ceil(milliseconds * 1e6));
    return (await this.endpoint.lab.advance({ rig: this.token, nanoseconds, patienceMs })).nowNs;
  }

  /** Sets the dev_debug bits of a node, or of all. */
  async setDebug(debug: number, path = ''): Promise<void> {
    await this.endpoint.lab.setDebug({ rig: this.token, path, debug });
  }

  /** Writes a sysfs attribute of a node's driver. `devices()` lists them, with their values. */
  async setAttribute(path: string, name: string, value: string): Promise<void> {
    await this.endpoint.lab.setAttribute({ rig: this.token, path, name, value });
  }

  /** The calls that the rig remembers, oldest first. */
  async trace(after = 0n): Promise<TraceEntry[]> {
    return (await this.endpoint.lab.getTrace({ rig: this.token, after })).entries;
  }

  async *watchTrace({ after, signal }: AbortOptions & { after?: bigint } = {}): AsyncGenerator<TraceEntry, void> {
    const remaining = () => ({ rig: this.token, after });
    for await (const { entries } of this.endpoint.calls.follow(services.lab.methods.watchTrace, remaining, {
      signal,
    })) {
      after = entries.at(-1)?.number ?? after;
      yield* entries;
    }
  }

  /** Writes what has happened in the rig as one HTML file, and makes its folder if need be. */
  async report(path: string, { title, failure }: ReportOptions = {}): Promise<void> {
    const pieces = [];
    for await (const { data } of this.endpoint.lab.getReport({ rig: this.token, title, failure })) pieces.push(data);
    await writeWithFolders(path, Buffer.concat(pieces));
  }

  /**
   * Deletes the rig at the end of a test. First it prints the faults that never struck, and for a test that has failed
   * the last failed calls, and writes that test's report if there is a folder for it.
   */
  async finish(test: EndedTest | undefined, options: FinishOptions = {}): Promise<void> {
    await explainTest(this, test ?? {}, options);
    await this.delete();
  }

  /** Ends the programs that `spawn` started. May be repeated, and succeeds if the rig or its server has already gone. */
  async delete(): Promise<void> {
    try {
      await this.endpoint.lab.deleteRig({ rig: this.token }).catch((error: unknown) => {
        // A server that has restarted is another instance, to which the token is EBADF.
        if (!(error instanceof TransportError) && !hasErrno(error, 'ENOENT', 'EBADF', 'ESHUTDOWN')) throw error;
      });
      await this.programs.ended();
    } finally {
      await this.onDelete?.();
    }
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.delete();
  }
}

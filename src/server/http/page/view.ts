/** What /page/state sends. The browser's code imports these types too, so this file imports nothing. */
export interface LabView {
  instance: string;
  /** When it changes, the server has started again, and its ids and keys mean other things. */
  startId: string;
  /** The most bytes that a camera can be shown. */
  uploadLimit: number;
  rigs: { id: number; name: string; creator: string; devices: number }[];
  /** The one that was asked for, unless it is gone. */
  rig?: RigView | undefined;
  /** If it has just gone: the calls that it had since it was last asked for. */
  lastCalls?: TraceView[] | undefined;
}

export interface RigView {
  id: number;
  name: string;
  /** The program that made it, if that is known. */
  creator: string;
  clock: string;
  /** On the rig's clock. */
  seconds: number;
  devices: DeviceView[];
  trace: TraceView[];
}

export interface DeviceView {
  name: string;
  plugged: boolean;
  summary: string;
  faults: FaultView[];
  nodes: NodeView[];
}

export interface FaultView {
  id: number;
  fault: string;
  hits: number;
  spent: boolean;
}

export interface NodeView {
  /** Tells it from an earlier node with its path. */
  key: number;
  path: string;
  name: string;
  registered: boolean;
  hasPicture: boolean;
  /** It can be shown a picture. */
  isCamera: boolean;
  controls: ControlView[];
  handles: HandleView[];
  locks: LockView[];
  queues: QueueView[];
  graph?: GraphView | undefined;
}

export interface HandleView {
  id: number;
  label: string;
  priority: string;
  calls: string[];
}

export interface LockView {
  name: string;
  held: boolean;
  /** The holder's id, or 0 if the device holds it. */
  handle: number;
  call: string;
  waiting: number;
}

export interface QueueView {
  key: number;
  type: string;
  format: string;
  streaming: boolean;
  failure: string;
  /** A handle's id, or 0. */
  owner: number;
  buffers: { index: number; state: string }[];
  frames: number;
  dropped: number;
  /** Those of `frames` that were flagged as errors. */
  errors: number;
}

/** Numbers are text, since they can have 64 bits. */
export interface ControlView {
  id: number;
  name: string;
  /** `compound` for any array or structure, whose `value` then only names its shape. */
  type: string;
  value: string;
  min: string;
  max: string;
  step: string;
  menu: { value: string; name: string }[];
  flags: string[];
  /** Why a volatile control cannot be read. `value` is then the one last set. */
  problem?: string;
}

export interface GraphView {
  dot: string;
  links: LinkView[];
}

export interface LinkView {
  id: number;
  name: string;
  enabled: boolean;
  immutable: boolean;
}

export interface TraceView {
  number: number;
  seconds: number;
  path: string;
  handle: number;
  label: string;
  call: string;
  argument: string;
  result: string;
  errno: string;
  error: string;
  /** A failure that working programs meet all the time. It is not shown as one. */
  routine: boolean;
  /** The id of the fault that it met, or 0. */
  fault: number;
}

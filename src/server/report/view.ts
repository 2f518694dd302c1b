/** What a report's file holds. The browser's code imports these types too, so this file imports only others like it. */
import type { FaultView, HandleView, LockView, QueueView, TraceView } from '../http/page/view.js';

/** Times are in seconds on the rig's clock, from when the rig was made. */
export interface ReportView {
  title: string;
  /** Why the test failed, if its fixture has said. */
  failure: string;
  /** In ISO 8601. */
  madeAt: string;
  clock: string;
  seconds: number;
  devices: { name: string; summary: string; plugged: boolean }[];
  faults: ReportedFault[];
  /** The calls that a reader should look at first. */
  findings: Finding[];
  /** Oldest first, and then those that have yet to end. */
  calls: CallView[];
  events: EventView[];
  handles: StoryView[];
  /** The nodes that were open when the report was made. */
  nodes: (HoldersView & { path: string; registered: boolean })[];
  /** How many of each the rig has forgotten, or the report has no room for. */
  omitted: Record<'calls' | 'events' | 'handles' | 'devices' | 'faults' | 'nodes', number>;
}

export interface ReportedFault extends FaultView {
  device: string;
  removed: boolean;
}

export interface Finding {
  /** The number of its first call. */
  call: number;
  /** How often it has happened. */
  count: number;
}

/** One that is still waiting has a number past those of the trace. */
export interface CallView extends TraceView {
  duration: number;
  waiting: boolean;
  lock: string;
  lockWait: number;
  /** A handle's id, or 0. */
  lockHolder: number;
  /** Its node at that moment. Only the first of each failure has this. */
  holders?: HoldersView | undefined;
}

export interface EventView {
  number: number;
  /** The number of the last call before it. */
  afterCall: number;
  kind: 'plug' | 'unplug' | 'show' | 'action' | 'fault' | 'strike';
  device: string;
  text: string;
  seconds: number;
  /** Of a run of strikes: the time of the last, and how many there were. */
  until: number;
  count: number;
}

export type HeldQueueView = Pick<QueueView, 'type' | 'format' | 'owner' | 'failure' | 'buffers'>;

export interface HoldersView {
  handles: HandleView[];
  /** How many handles are left out. */
  more: number;
  locks: LockView[];
  queues: HeldQueueView[];
}

/** What one handle has done and held. */
export interface StoryView {
  id: number;
  label: string;
  path: string;
  device: string;
  priority: string;
  opened: number;
  /** Unset while it is open. */
  closed?: number | undefined;
  calls: number;
  failures: number;
  /** How many it has dequeued. */
  frameCount: number;
  locks: { name: string; calls: number; waited: number }[];
  /** When it had buffers, and when it streamed. One with no end goes on. */
  spans: { kind: 'buffers' | 'stream'; text: string; from: number; until?: number | undefined }[];
  /** Where its buffers were just before its last stream stopped. */
  lastQueues: HeldQueueView[];
  /** Oldest first. */
  frames: FrameView[];
  /** It got pictures, but the rig or the report had no room for them. */
  lacksFrames: boolean;
}

export interface FrameView {
  sequence: number;
  /** The index of its buffer. */
  buffer: number;
  seconds: number;
  format: string;
  bytes: number;
  /** V4L2_BUF_FLAG_ERROR. */
  isError: boolean;
  /** A fault's id, or 0. */
  fault: number;
  /** A data URL. If it is empty, `why` says why. */
  picture: string;
  why: string;
}

/** Turns a rig into what its report shows. It makes no call and takes no lock, so it works on a node that is stuck. */
import { stripVTControlCharacters } from 'node:util';
import type { Payer } from '../../base/allowance.js';
import { lengthOf } from '../../base/bytes.js';
import type { Cancellation } from '../../base/cancellation.js';
import { ErrnoError, messageOf } from '../../base/errors.js';
import { clipped } from '../../base/text.js';
import type { DeviceNode } from '../../core/node.js';
import type { GetReportRequest } from '../../gen/v4l2d/v1/lab.js';
import { pictureFormatOf } from '../../imaging/index.js';
import { thumbnailOf } from '../../imaging/thumbnail.js';
import type { HandleStory } from '../../lab/history/handle-story.js';
import { holdersOf, queuesOf } from '../../lab/history/holders.js';
import type { KeptFrame } from '../../lab/history/reel.js';
import type { Rig } from '../../lab/rig.js';
import { callsOf, callView, inSeconds, timeIn } from './calls.js';
import type { Redactor } from './redactor.js';
import type { FrameView, ReportView, StoryView } from './view.js';

/** A report stays a file that a browser opens at once, however large its rig. */
const MOST = { devices: 64, faults: 128, handles: 128, nodes: 64, queues: 4, thumbnails: 96 };
const MAX_FAULT = 1000;
const MAX_FAILURE = 16_384;

/** The rig is read at once. Only the thumbnails take time. */
export async function describeRig(
  rig: Rig,
  { title, failure }: GetReportRequest,
  call: Cancellation & { account: Payer },
  redact: Redactor,
): Promise<ReportView> {
  const { history, trace, machine } = rig;
  const { notable, waiting } = callsOf(rig);
  const holders = new Map(trace.mishaps.map((mishap) => [mishap.number, mishap.holders]));
  const ended = trace
    .after(0n)
    .map((entry) => ({ ...callView(rig, entry), holders: holders.get(Number(entry.number)) }));
  const devices = rig.allDevices();
  const faults = [
    ...rig.faults().map((fault) => ({ ...fault, removed: false })),
    ...history.formerFaults.map((fault) => ({ ...fault, removed: true })),
  ].sort((a, b) => a.id - b.id);
  const nodes = [...new Set([...machine.handles].filter(({ isHidden }) => !isHidden).map(({ node }) => node))];
  const { stories } = history;
  const chosen = mostTelling(stories);
  const reels = framesToShow(chosen);
  const handles = chosen.map((story) => storyView(rig, story, reels.has(story)));
  const past = (list: readonly unknown[], most: number): number => Math.max(list.length - most, 0);

  const view: ReportView = {
    title: title || rig.info().name || `Rig ${rig.id}`,
    // In this order, since a terminal's colours can split a token, and so can the cut.
    failure: shortened(redact(stripVTControlCharacters(failure).trimEnd())),
    madeAt: new Date().toISOString(),
    clock: machine.clock.kind,
    seconds: timeIn(rig, machine.clock.now()),
    devices: devices.slice(0, MOST.devices).map(({ name, device }) => ({
      name,
      plugged: device !== undefined,
      summary: device ? [device.card, device.driver, device.busInfo].join(' · ') : '',
    })),
    faults: faults.slice(-MOST.faults).map((each) => ({ ...each, fault: clipped(each.fault, MAX_FAULT) })),
    findings: notable.map(({ call, count }) => ({ call, count })),
    calls: [...ended, ...waiting],
    events: history.journal.events.map(({ at, until, ...event }) => ({
      ...event,
      seconds: timeIn(rig, at),
      until: timeIn(rig, until),
    })),
    handles,
    nodes: nodes.slice(0, MOST.nodes).map(nodeView),
    omitted: {
      calls: trace.newest - ended.length,
      events: history.journal.forgotten,
      handles: history.forgottenHandles + past(stories, MOST.handles),
      devices: past(devices, MOST.devices),
      faults: past(faults, MOST.faults),
      nodes: past(nodes, MOST.nodes),
    },
  };

  for (const [story, frames] of reels) {
    for (const kept of frames) {
      call.check();
      handles[chosen.indexOf(story)]?.frames.push(await frameView(rig, kept, call.account));
    }
  }
  return view;
}

/** Those that failed or had buffers before those that only looked, and the newest first. The result is by id. */
function mostTelling(stories: readonly HandleStory[]): HandleStory[] {
  const weight = ({ failures, spans }: HandleStory): number => Number(failures > 0) + Number(spans.length > 0);
  const ranked = stories.toSorted((a, b) => weight(b) - weight(a) || b.id - a.id);
  return ranked.slice(0, MOST.handles).sort((a, b) => a.id - b.id);
}

/** Where there are too many, each handle gets an equal share, of its latest. */
function framesToShow(stories: readonly HandleStory[]): Map<HandleStory, KeptFrame[]> {
  const filled = stories.filter(({ reel }) => reel?.frames.length).slice(-MOST.thumbnails);
  const share = Math.floor(MOST.thumbnails / filled.length);
  return new Map(filled.map((story) => [story, story.reel?.frames.slice(-share) ?? []]));
}

function storyView(rig: Rig, story: HandleStory, hasFrames: boolean): StoryView {
  const { id, label, path, device, priority, calls, failures, lastQueues, reel } = story;
  const time = (at: bigint | undefined): number | undefined => (at === undefined ? undefined : timeIn(rig, at));
  return {
    ...{ id, label, path, device, priority, calls, failures, lastQueues },
    opened: timeIn(rig, story.openedAt),
    closed: time(story.closedAt),
    frameCount: story.frames,
    locks: [...story.locks].map(([name, use]) => ({ name, calls: use.calls, waited: inSeconds(use.waitedNs) })),
    spans: story.spans.map(({ kind, text, from, until }) => ({
      kind,
      text,
      from: timeIn(rig, from),
      until: time(until),
    })),
    frames: [],
    lacksFrames: !hasFrames && reel !== undefined && story.frames > 0,
  };
}

function nodeView(node: DeviceNode): ReportView['nodes'][number] {
  const queues = new Set([...node.handles].flatMap(queuesOf).filter((queue) => queue.buffers.size > 0));
  return { path: node.path, registered: node.registered, ...holdersOf(node, [...queues].slice(0, MOST.queues)) };
}

async function frameView(rig: Rig, { frame, pix, at, fault }: KeptFrame, payer: Payer): Promise<FrameView> {
  const { sequence, index: buffer, isError, planes } = frame;
  const facts = {
    ...{ sequence, buffer, isError, fault, seconds: timeIn(rig, at) },
    format: `${pix.pixelFormat} ${pix.width}×${pix.height}`,
    bytes: lengthOf(planes.flat()),
  };
  try {
    const jpeg = await thumbnailOf(planes, pictureFormatOf(pix), payer);
    return { ...facts, picture: `data:image/jpeg;base64,${jpeg.toString('base64')}`, why: '' };
  } catch (error) {
    // A broken frame is what a report is there to show.
    return { ...facts, picture: '', why: error instanceof ErrnoError ? error.explanation : messageOf(error) };
  }
}

/** Without its middle, since test runners put the cause at one end or the other. */
function shortened(text: string): string {
  if (text.length <= MAX_FAILURE) return text;
  const half = MAX_FAILURE / 2;
  return `${text.slice(0, half)}\n[${text.length - MAX_FAILURE} characters are left out]\n${text.slice(-half)}`;
}

import { ErrnoError } from '../base/errors.js';
import { PadFlag } from '../uapi/media.js';
import { isEnabled, type Entity, type Pad } from './entity.js';

/** The pads that stream together (struct media_pipeline). The caller of each method holds the graph's lock. */
export class Pipeline {
  private starts = 0;

  private constructor(readonly pads: readonly Pad[]) {}

  /**
   * Starts the pipeline around `origin`, or joins the one that it already streams in (media_pipeline_alloc_start).
   * Each start needs its own `stop`. A failure leaves nothing started.
   */
  static start(origin: Pad): Pipeline {
    const pipeline = origin.pipeline ?? new Pipeline(reach(origin));
    const upstream = new Set(reach(origin, (pad) => (pad.isSink ? pad.remotes : partners(pad))));
    // Linux checks only at the first start. But a branch that was idle then may have a new format by now.
    for (const pad of pipeline.pads) {
      if (pad.pipeline && pad.pipeline !== pipeline) {
        throw new ErrnoError('EBUSY', `${pad.toString()} streams in another pipeline`);
      }
      if (pipeline.starts === 0 || upstream.has(pad)) validate(pad);
    }
    for (const pad of pipeline.pads) pad.pipeline = pipeline;
    pipeline.starts++;
    return pipeline;
  }

  get entities(): Entity[] {
    return [...new Set(this.pads.map((pad) => pad.entity))];
  }

  stop(): void {
    if (--this.starts > 0) return;
    for (const pad of this.pads) pad.pipeline = undefined;
  }
}

/** The pads that `steps` leads to from `origin`, depth first. */
function reach(origin: Pad, steps = (pad: Pad) => [...pad.remotes, ...partners(pad)]): Pad[] {
  const pads = new Set<Pad>();
  const waiting = [origin];
  for (let pad = waiting.pop(); pad; pad = waiting.pop()) {
    if (pads.has(pad)) continue;
    pads.add(pad);
    waiting.push(...steps(pad).reverse());
  }
  return [...pads];
}

/** The pads on the other side of its entity that stream when `pad` does (media_entity_has_pad_interdep). */
function partners(pad: Pad): Pad[] {
  const { pads, operations } = pad.entity;
  return pads.filter((other) => other.isSink !== pad.isSink && (operations.connects?.(pad, other) ?? true));
}

function validate(pad: Pad): void {
  const enabled = pad.links.filter(isEnabled);
  if (pad.isSink) for (const link of enabled) pad.entity.operations.validateLink?.(link);
  if (pad.flags & PadFlag.MUST_CONNECT && enabled.length === 0) {
    throw new ErrnoError('ENOLINK', `${pad.toString()} needs an enabled link`);
  }
}

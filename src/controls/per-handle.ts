import type { SubscriptionRequest, SubscriptionRules } from '../core/events.js';
import type { Handle } from '../core/handle.js';
import type { Handler, Operations } from '../core/operations.js';
import type { NodePart } from '../core/part.js';
import type { MediaRequest } from '../core/request.js';
import type { IoctlName } from '../protocol/ioctls.js';
import { ControlSet, type ControlSetOptions } from './set.js';
import type { ControlSpec } from './spec.js';

/** Controls of which each handle has its own, as on a memory-to-memory node (v4l2_fh.ctrl_handler). */
export class HandleControls implements NodePart {
  readonly operations: Operations;
  /** @internal What a new handle gets. No handle has it. */
  readonly model: ControlSet;
  private readonly sets = new WeakMap<Handle, ControlSet>();

  constructor(
    private readonly specs: readonly ControlSpec[],
    private readonly optionsOf: (handle: Handle) => ControlSetOptions = () => ({}),
  ) {
    this.model = new ControlSet(specs);
    const forward =
      <N extends IoctlName>(name: N): Handler<N> =>
      (argument, call) =>
        (this.of(call.handle).operations[name] as Handler<N>)(argument, call);
    const names = Object.keys(this.model.operations) as IoctlName[];
    this.operations = Object.fromEntries(names.map((name) => [name, forward(name)]));
  }

  of(handle: Handle): ControlSet {
    let set = this.sets.get(handle);
    if (set) return set;
    handle.tab.take(this.model.memoryCost);
    this.sets.set(handle, (set = new ControlSet(this.specs, this.optionsOf(handle))));
    set.attach(handle.node);
    return set;
  }

  open(handle: Handle): void {
    this.of(handle);
  }

  subscribe(request: SubscriptionRequest, handle: Handle): SubscriptionRules | undefined {
    return this.of(handle).subscribe(request, handle);
  }

  joinRequest(request: MediaRequest, owner?: Handle): void {
    if (owner) this.of(owner).joinRequest(request);
  }
}

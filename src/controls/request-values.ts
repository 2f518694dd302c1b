import { ErrnoError } from '../base/errors.js';
import type { MediaRequest, RequestObject } from '../core/request.js';
import type { Control } from './control.js';
import type { ControlSet } from './set.js';
import type { Value } from './values.js';

/** What a request holds for one set: the values to apply, and once it is complete, all values as its frame had them. */
export class RequestValues implements RequestObject {
  readonly values = new Map<Control, Value>();
  private recorded = false;

  private constructor(private readonly set: ControlSet) {}

  static find(request: MediaRequest, set: ControlSet): RequestValues | undefined {
    const object = request.objectOf(set);
    return object instanceof RequestValues ? object : undefined;
  }

  static join(request: MediaRequest, set: ControlSet): RequestValues {
    const object = RequestValues.find(request, set) ?? new RequestValues(set);
    request.bind(set, object);
    return object;
  }

  /** v4l2_ctrl_request_setup. */
  apply(): void {
    const requestedValues = [...this.values].map(([control, value]) => ({ control, value }));
    for (const [cluster, items] of this.set.byCluster(requestedValues)) {
      try {
        cluster.write(new Map(items.map(({ control, value }) => [control, value])));
      } catch (error) {
        if (!(error instanceof ErrnoError)) throw error;
        // There is no call left to fail. The completed request shows the values that the frame really had.
        for (const { control } of items) this.values.delete(control);
      }
    }
    // Now, because the next request may be applied before this one's buffer is done.
    this.complete();
  }

  /** v4l2_ctrl_request_complete. */
  complete(): void {
    if (this.recorded) return;
    this.recorded = true;
    for (const control of this.set.all) {
      if (control.has('volatile') || !this.values.has(control)) {
        this.values.set(control, this.set.clusterOf(control).read(control));
      }
    }
  }
}

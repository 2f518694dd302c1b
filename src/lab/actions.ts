import { z } from 'zod';
import { ErrnoError, messageOf, quote } from '../base/errors.js';
import { matchName, suggest } from '../base/names.js';
import type { Device } from '../core/device.js';
import { defineAction, type Action } from '../driver-kit/action.js';
import { bindingActions } from '../driver-kit/binding-actions.js';
import type { DriverInstance } from '../driver-kit/driver.js';
import { signalAction } from '../driver-kit/signal-action.js';
import type { ActionInfo } from '../gen/v4l2d/v1/lab.js';
import type { Located } from './config/document.js';
import { jsonSchemaOf } from './config/json-schema.js';
import { validate } from './config/validate.js';

/** What the lab can do to any device. */
export interface LabControls {
  trigger(frames: number): void;
  setSuspended(suspended: boolean): Promise<void>;
  /** Hears of each action as it starts, with its arguments. */
  acting(name: string, given: unknown): void;
}

/** Runs a driver's action in its turn among plugs, unplugs and changes of power. ENODEV if the device is unplugged. */
export type ActionOrder = <T>(action: () => T | Promise<T>) => Promise<T>;

const nothing = z.strictObject({});
const triggers = z.strictObject({ frames: z.uint32().min(1).default(1).describe('How many.') });

/** The actions of one device, from its probe to its unplug: its driver's, and those that the lab gives every device. */
export class Actions {
  private readonly all: ReadonlyMap<string, Action>;

  constructor(
    private readonly device: Device,
    instance: DriverInstance,
    private readonly controls: LabControls,
    order: ActionOrder,
  ) {
    const common = labActions(controls);
    const own = Object.entries({ ...impliedActions(device, instance), ...instance.actions });
    const taken = own.find(([name]) => matchName(name, Object.keys(common)));
    if (taken)
      throw new ErrnoError('EEXIST', `every device has the action ${quote(taken[0])}, so a driver cannot declare it`);
    const [malformed] = own.find(([, action]) => !isAction(action)) ?? [];
    if (malformed !== undefined)
      throw new ErrnoError('EINVAL', `the action ${quote(malformed)} needs a description, a zod schema and run`);
    this.all = new Map([
      ...own.map(([name, action]) => [name, inOrder(action, order)] as const),
      ...Object.entries(common),
    ]);
  }

  has(name: string): boolean {
    return matchName(name, [...this.all.keys()]) !== undefined;
  }

  list(): ActionInfo[] {
    return [...this.all].map(([name, { description, schema }]) => ({
      name,
      description,
      schema: JSON.stringify(jsonSchemaOf(strict(schema))),
    }));
  }

  /** Returns the result as JSON, or the empty text if there is none. Bad arguments are an InvalidFileError. */
  async run(name: string, given: Located): Promise<string> {
    const names = [...this.all.keys()];
    const action = this.all.get(matchName(name, names) ?? name);
    if (!action)
      throw new ErrnoError('EINVAL', `${this.device.toString()} has no action ${quote(name)}: ${suggest(name, names)}`);
    try {
      const checked = validate(strict(action.schema), given.at([], given.value ?? {}));
      given.throwIfReported();
      this.controls.acting(matchName(name, names) ?? name, given.value);
      const result = await action.run(checked);
      if (typeof result === 'function' || typeof result === 'symbol') throw new Error('its result is not data');
      return result === undefined ? '' : JSON.stringify(result);
    } catch (error) {
      if (error instanceof ErrnoError) throw error;
      throw new Error(`the action ${quote(name)} of ${this.device.toString()}: ${messageOf(error)}`, { cause: error });
    }
  }
}

function labActions(controls: LabControls): Record<string, Action> {
  return {
    trigger: defineAction({
      description: 'Lets a camera with the quirk "triggered" take frames.',
      schema: triggers,
      run: ({ frames }) => controls.trigger(frames),
    }),
    suspend: { description: 'Puts the device to sleep.', schema: nothing, run: () => controls.setSuspended(true) },
    resume: { description: 'Wakes the device.', schema: nothing, run: () => controls.setSuspended(false) },
  };
}

/** The actions that the members `setSignal` and `drivers` stand for. */
function impliedActions(device: Device, instance: DriverInstance): Record<string, Action> {
  return {
    ...(instance.setSignal && { signal: signalAction(z.string(), (signal) => instance.setSignal?.(signal)) }),
    ...(instance.drivers && bindingActions(device, instance.drivers)),
  };
}

function isAction(action: Partial<Action> | undefined): boolean {
  return (
    typeof action?.description === 'string' && action.schema instanceof z.ZodType && typeof action.run === 'function'
  );
}

function inOrder(action: Action, order: ActionOrder): Action {
  return { description: action.description, schema: action.schema, run: (given) => order(() => action.run(given)) };
}

/** A plain `z.object` would drop a misspelt argument without a word. */
function strict(schema: z.ZodType): z.ZodType {
  return schema instanceof z.ZodObject && !schema.def.catchall ? schema.strict() : schema;
}

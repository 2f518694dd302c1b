import { z } from 'zod';
import { ErrnoError, quote } from '../base/errors.js';
import { matchName } from '../base/names.js';
import type { Device } from '../core/device.js';
import { defineAction, type Action } from './action.js';
import type { FunctionDriver } from './driver.js';

/** The actions `bind`, `unbind`, `activate` and `deactivate`, for a device with several drivers. All start bound. */
export function bindingActions(
  device: Device,
  drivers: Readonly<Record<string, FunctionDriver>>,
): Record<string, Action> {
  const names = Object.keys(drivers);
  const unbound = new Set<FunctionDriver>();
  const schema = z.strictObject({ driver: z.string().meta({ description: 'Which driver.', enum: names }) });

  const find = (name: string, bound: boolean): FunctionDriver => {
    const found = matchName(name, names);
    const driver = found === undefined ? undefined : drivers[found];
    if (!driver) {
      const known = `it has ${names.join(' and ') || 'none'}`;
      throw new ErrnoError('EINVAL', `${device.toString()} has no driver ${quote(name)} to bind or unbind: ${known}`);
    }
    if (bound === unbound.has(driver))
      throw new ErrnoError(bound ? 'ENODEV' : 'EBUSY', `driver ${quote(name)} is ${bound ? 'not ' : ''}bound`);
    return driver;
  };

  const setActive = (name: string, active: boolean): void => {
    const driver = find(name, true);
    if (!driver.setActive) throw new ErrnoError('EINVAL', `driver ${quote(name)} streams through its own nodes`);
    driver.setActive(active);
  };

  return {
    bind: defineAction({
      description: "Binds one of the device's drivers.",
      schema,
      async run({ driver: name }) {
        const driver = find(name, false);
        await driver.bind();
        unbound.delete(driver);
      },
    }),
    unbind: defineAction({
      description: "Unbinds one of the device's drivers. Its nodes go.",
      schema,
      async run({ driver: name }) {
        const driver = find(name, true);
        await driver.unbind();
        unbound.add(driver);
      },
    }),
    activate: defineAction({
      description: 'Starts the stream of a driver that has no V4L2 node.',
      schema,
      run: ({ driver }) => setActive(driver, true),
    }),
    deactivate: defineAction({
      description: 'Stops the stream of a driver that has no V4L2 node.',
      schema,
      run: ({ driver }) => setActive(driver, false),
    }),
  };
}

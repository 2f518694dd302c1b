import { ErrnoError, quote } from '../../../base/errors.js';
import type { RigDevice } from '../../../lab/rig-device.js';
import type { Rig } from '../../../lab/rig.js';
import type { Exchange } from '../route.js';

export function text({ query }: Exchange, name: string): string {
  const value = query.get(name);
  if (value === null) throw new ErrnoError('EINVAL', `the argument "${name}" is missing`);
  return value;
}

export function count(exchange: Exchange, name: string): number {
  const value = text(exchange, name);
  if (!/^\d{1,15}$/.test(value))
    throw new ErrnoError('EINVAL', `"${name}" must be a whole number, not ${quote(value)}`);
  return Number(value);
}

/** By its public id. Unlike a token, that does not renew the rig's lease. */
export function rigOf(exchange: Exchange): Rig {
  const id = count(exchange, 'rig');
  const rig = exchange.lab.rigs.get(id);
  if (!rig) throw new ErrnoError('ENOENT', `there is no rig ${id}`);
  return rig;
}

export function deviceOf(exchange: Exchange): RigDevice {
  return rigOf(exchange).device(text(exchange, 'device'));
}

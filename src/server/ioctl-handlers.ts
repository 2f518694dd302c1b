import type { Cancellation } from '../base/cancellation.js';
import { ioctl } from '../core/dispatch.js';
import type { Wait } from '../gen/v4l2d/v1/common.js';
import { ioctlNames, ioctls, type IoctlName } from '../protocol/ioctls.js';
import type { Service } from '../protocol/services.js';
import type { Handlers } from './handlers.js';
import type { ServiceContext } from './context.js';

type IoctlRpcName = (typeof ioctls)[IoctlName]['rpc']['name'];
type IoctlKeys<S extends Service> = {
  [K in keyof S['methods']]: S['methods'][K]['name'] extends IoctlRpcName ? K : never;
}[keyof S['methods']];

/** A handler for each method of a service that has a row in the ioctl table. */
export function ioctlHandlers<S extends Service>({ lab }: ServiceContext, service: S): Pick<Handlers<S>, IoctlKeys<S>> {
  const entries = Object.entries(service.methods).flatMap(([key, method]) => {
    const name = ioctlNames.find((each) => ioctls[each].rpc === method);
    if (!name) return [];
    const handler = (request: { handle: string; wait?: Wait }, cancellation: Cancellation) =>
      ioctl(lab.host.handles.get(request.handle), name, request, { wait: request.wait, cancellation });
    return [[key, handler]];
  });
  return Object.fromEntries(entries) as Pick<Handlers<S>, IoctlKeys<S>>;
}

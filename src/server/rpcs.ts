import { ErrnoError } from '../base/errors.js';
import type { Account } from '../core/account.js';
import type { Lab } from '../lab/lab.js';
import { services, type Method, type Service } from '../protocol/services.js';
import { captureService } from './capture-service.js';
import type { ServiceContext } from './context.js';
import type { Continuity } from './continuity.js';
import { fileService } from './file-service.js';
import type { AnyHandler, Handlers } from './handlers.js';
import { IncomingCall, type Headers } from './incoming-call.js';
import { ioctlHandlers } from './ioctl-handlers.js';
import { labService } from './lab-service.js';
import { videoService } from './video-service.js';

export const CANCELLED = new ErrnoError('EINTR', 'the call was cancelled');

/** The handlers of one server and the calls that are in them, whichever transport those came by. */
export class Rpcs implements ServiceContext {
  private readonly handlers = new Map<Method, AnyHandler>();
  private readonly active = new Set<IncomingCall>();
  private refusal: ErrnoError | undefined;

  constructor(
    readonly lab: Lab,
    readonly continuity: Continuity,
    readonly advertised = '',
  ) {
    this.add(services.file, fileService(this));
    this.add(services.video, videoService(this));
    this.add(services.subdev, ioctlHandlers(this, services.subdev));
    this.add(services.media, ioctlHandlers(this, services.media));
    this.add(services.capture, captureService(this));
    this.add(services.lab, labService(this));
  }

  handlerOf(method: Method): AnyHandler {
    const handler = this.handlers.get(method);
    if (!handler) throw new Error(`${method.name} is not an RPC of this server`);
    return handler;
  }

  /** Starts a call, which `leave` ends. */
  enter(headers: Headers, account: Account): IncomingCall {
    const call = new IncomingCall(headers, account);
    this.active.add(call);
    if (this.refusal) call.cancel(this.refusal);
    return call;
  }

  leave(call: IncomingCall): void {
    this.active.delete(call);
  }

  /** What a client is told of a call that has thrown. */
  errorOf(thrown: unknown): ErrnoError {
    if (!(thrown instanceof ErrnoError)) this.lab.host.log.error({ err: thrown }, 'a call failed unexpectedly');
    return this.refusal ?? ErrnoError.from(thrown);
  }

  /** Ends every wait with ESHUTDOWN, refuses later calls with it, and deletes every rig. */
  async close(): Promise<void> {
    this.refusal = new ErrnoError('ESHUTDOWN', 'the server is shutting down');
    for (const call of this.active) call.cancel(this.refusal);
    await this.lab.close();
  }

  private add<S extends Service>(service: S, handlers: Handlers<S>): void {
    for (const [key, method] of Object.entries(service.methods))
      this.handlers.set(method, this.continuity.around(method, handlers[key] as AnyHandler));
  }
}

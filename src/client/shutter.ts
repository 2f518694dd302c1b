/*
 * nghttp2 1.67 and 1.68 count each HTTP/2 frame that arrives for a cancelled call, and drop the connection at 1,000.
 * One stream of 1080p can have 500 on their way. So with those we shut the window of every stream, cancel when the
 * server has confirmed that, and open it again.
 */
import type { Http2Session } from 'node:http2';

export const COUNTS_LATE_FRAMES = /^1\.6[78]\./.test(process.versions['nghttp2'] ?? '');
/** A server that has stopped must not hold up a cancel. */
const PATIENCE_MS = 1000;

const shutters = new WeakMap<Http2Session, Shutter>();

export function shutterOf(session: Http2Session | undefined): Shutter | undefined {
  if (!session || session.destroyed) return undefined;
  // Until the first settings are confirmed, the window to go back to cannot be read.
  if (!shutters.has(session) && !session.pendingSettingsAck) shutters.set(session, new Shutter(session));
  return shutters.get(session);
}

/** Has at most two SETTINGS unconfirmed: Node drops a connection that has ten. */
class Shutter {
  private readonly window: number | undefined;
  private holders = 0;
  private state: 'open' | 'shutting' | 'shut' = 'open';
  private confirmed = Promise.resolve();

  constructor(private readonly session: Http2Session) {
    this.window = session.localSettings.initialWindowSize;
  }

  /** Resolves when no data is on its way. None comes until `release`. */
  shut(): Promise<void> {
    this.holders++;
    if (this.state === 'open') this.ask();
    return this.confirmed;
  }

  release(): void {
    this.holders--;
    this.openIfDone();
  }

  private ask(): void {
    this.state = 'shutting';
    this.confirmed = new Promise((resolve) => {
      const timer = setTimeout(resolve, PATIENCE_MS).unref();
      this.session.settings({ initialWindowSize: 0 }, () => {
        clearTimeout(timer);
        this.state = 'shut';
        resolve();
        this.openIfDone();
      });
    });
  }

  private openIfDone(): void {
    if (this.state !== 'shut' || this.holders > 0 || this.session.destroyed) return;
    this.state = 'open';
    this.session.settings({ initialWindowSize: this.window });
  }
}

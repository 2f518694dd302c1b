import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Role } from '../access.js';
import type { ServiceContext } from '../context.js';
import type { Metrics } from './metrics.js';
import type { PageHandles } from './page/handles.js';
import type { Viewfinders } from './page/viewfinders.js';
import type { WatchedRigs } from './page/watched-rigs.js';

/** What the routes of one server share. */
export interface HttpContext extends ServiceContext {
  /** Differs at each start of a server, even one that keeps its instance's name. */
  readonly startId: string;
  readonly metrics: Metrics;
  readonly viewfinders: Viewfinders;
  readonly handles: PageHandles;
  readonly watched: WatchedRigs;
  isReady(): boolean;
}

export interface Exchange extends HttpContext {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  readonly query: URLSearchParams;
}

export interface Route {
  /** A GET route also answers HEAD. */
  readonly method: 'GET' | 'POST' | 'DELETE';
  /** Matched whole. Arguments go in the query, but for one that may be long, which is the body. */
  readonly path: string;
  /** Checked before `handle` runs. */
  readonly role: Role;
  /** Answers whatever name the server is called by, since probes and scrapers use names that it cannot know. */
  readonly anyHost?: true;
  /** An ErrnoError that it throws becomes a status and a line of text. */
  handle(exchange: Exchange): void | Promise<void>;
}

export function reply(
  response: ServerResponse,
  status: number,
  body: string | Buffer,
  type = 'text/plain; charset=utf-8',
): void {
  response.writeHead(status, { 'content-type': type, 'content-length': Buffer.byteLength(body) }).end(body);
}

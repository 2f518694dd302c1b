import { pageRoutes } from './page/routes.js';
import { reply, type Route } from './route.js';

/** Everything that the HTTP port serves. */
export const routes: readonly Route[] = [
  {
    method: 'GET',
    path: '/healthz',
    role: 'anyone',
    anyHost: true,
    handle: ({ response }) => reply(response, 200, 'ok\n'),
  },
  {
    method: 'GET',
    path: '/readyz',
    role: 'anyone',
    anyHost: true,
    handle: (exchange) =>
      exchange.isReady() ? reply(exchange.response, 200, 'ok\n') : reply(exchange.response, 503, 'shutting down\n'),
  },
  {
    method: 'GET',
    path: '/metrics',
    role: 'device',
    anyHost: true,
    handle: async ({ response, metrics }) => reply(response, 200, await metrics.text(), metrics.contentType),
  },
  ...pageRoutes,
];

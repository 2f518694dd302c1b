import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { text } from 'node:stream/consumers';

/** One request on a connection of its own, with TLS if `tls` has options for it. Resolves to { status, headers, body }. */
export async function request(address, path, { token, tls, headers, method, agent = false } = {}) {
  const [host, port] = address.split(':');
  headers = { ...(token && { authorization: `Bearer ${token}` }), ...headers };
  const [response] = await once(
    (tls ? https : http).request({ host, port, path, method, headers, agent, ...tls }).end(),
    'response',
  );
  // An endless stream has said all that is asked of it here.
  const isEndless = /^(multipart|text\/event-stream)/.test(response.headers['content-type']);
  if (isEndless) response.destroy();
  return { status: response.statusCode, headers: response.headers, body: isEndless ? '' : await text(response) };
}

/** The samples of /metrics, by name and labels. */
export async function metricsOf(address) {
  const lines = (await request(address, '/metrics')).body.split('\n').filter((line) => /^\w/.test(line));
  return Object.fromEntries(lines.map((line) => line.split(' ')).map(([name, value]) => [name, Number(value)]));
}

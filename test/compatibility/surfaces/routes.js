// The routes of the HTTP port. Those under /page/ are the web page's own, and no API.
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';

export async function names(tree) {
  const { routes } = await import(pathToFileURL(join(tree, 'dist/server/http/routes.js')).href);
  return routes.filter(({ path }) => !path.startsWith('/page/')).map(({ method, path }) => `${method} ${path}`);
}

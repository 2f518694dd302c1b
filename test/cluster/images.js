// The images of the node, as archives. There is no registry, so each is built here.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildah, buildBase, buildImage } from '../image/build.js';
import { installDebian, root, scratch } from '../support/programs.js';
import { compileProgram } from '../system/bridge/linux.js';
import { withLibraries } from '../system/kubernetes/images.js';

export const PAUSE_IMAGE = 'localhost/pause:latest';

/** Resolves to the files. The names in them are those that the chart and the docs use. */
export async function buildImages() {
  installDebian(['catatonit', 'gcc', 'libc6-dev', 'v4l-utils']);
  buildBase();
  buildImage('v4l2d', root);
  const { version } = JSON.parse(readFileSync(join(root, 'package.json'), 'utf8'));
  const grab = await compileProgram('grab', ['-static']);
  return [
    archive('localhost/v4l2d', `docker.io/library/v4l2d:${version}`),
    archive(fromScratch('/usr/bin/catatonit', '/pause', ['--entrypoint', '["/pause", "-P"]']), PAUSE_IMAGE),
    archive(fromScratch(await withLibraries(['/usr/bin/v4l2-ctl']), '/'), 'docker.io/library/my-app:latest'),
    archive(fromScratch(grab, '/grab'), 'docker.io/library/static-app:latest'),
  ];
}

/** Returns the id of an image that has only `source`. */
function fromScratch(source, place, settings = []) {
  const container = buildah('from', 'scratch');
  buildah('add', '--quiet', container, source, place);
  buildah('config', '--env', 'PATH=/usr/bin', ...settings, container);
  return buildah('commit', '--quiet', '--rm', container);
}

function archive(image, name) {
  const file = join(scratch(), 'image.tar');
  buildah('push', '--quiet', image, `docker-archive:${file}:${name}`);
  return file;
}

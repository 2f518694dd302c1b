import { writeFile } from 'node:fs/promises';
import { extname } from 'node:path';
import { Option, type Command } from 'commander';
import { hasErrno } from '../../base/errors.js';
import { printable } from '../../base/text.js';
import type { Camera } from '../../client/camera.js';
import type { Rig } from '../../client/rig.js';
import { NodeType } from '../../gen/v4l2d/v1/file.js';
import type { MediaPad } from '../../gen/v4l2d/v1/media.js';
import { SubdevWhence, type SubdevRoute } from '../../gen/v4l2d/v1/subdev.js';
import { graphDot, graphText, type Survey } from '../../media/drawing.js';
import { routedStreams } from '../../media/routes.js';
import { describeFormat } from '../../media/subdev.js';
import { ClientCapability } from '../../uapi/media.js';
import { UsageError } from '../failure.js';
import { addTargetOptions, withTarget, type TargetOptions } from '../target.js';

const writers = {
  text: (survey: Survey) => graphText(survey).split('\n').map(printable).join('\n'),
  dot: graphDot,
  async svg(survey: Survey) {
    const { instance } = await import('@viz-js/viz');
    return (await instance()).renderString(graphDot(survey), { format: 'svg' });
  },
};

type FormatName = keyof typeof writers;

const extensions: Record<string, FormatName> = { '.svg': 'svg', '.dot': 'dot', '.gv': 'dot' };

export function register(program: Command): void {
  addTargetOptions(program.command('graph').description("print a device's media graph"))
    .argument('[node]', "a media node, or any node or the name of its device; by default the rig's first")
    .addOption(
      new Option('--format <format>', 'by default from the extension of --output, else text').choices(
        Object.keys(writers),
      ),
    )
    .option('-o, --output <file>', 'where to write it', '-')
    .action(async (node: string | undefined, options: TargetOptions & { format?: FormatName; output: string }) => {
      const { output, format = extensions[extname(output).toLowerCase()] ?? 'text' } = options;
      const text = await writers[format](await withTarget(options, ({ rig }) => surveyOf(rig, node)));
      if (output === '-') process.stdout.write(text);
      else await writeFile(output, text);
    });
}

async function surveyOf(rig: Rig, wanted: string | undefined): Promise<Survey> {
  const nodes = (await rig.devices())
    .filter(({ name, nodes }) => wanted === undefined || wanted === name || nodes.some(({ path }) => path === wanted))
    .flatMap((device) => device.nodes);
  const mediaNode = nodes.find(({ type }) => type === NodeType.MEDIA);
  if (!mediaNode) {
    const subject =
      wanted === undefined ? 'the rig has no media node' : `no device with a media node matches ${wanted}`;
    throw new UsageError(`${subject}: try --profile isp`);
  }
  const media = await rig.open(mediaNode.path, { label: 'v4l2d graph' });
  const info = await media.ioctl('MEDIA_IOC_DEVICE_INFO');
  const topology = await media.ioctl('MEDIA_IOC_G_TOPOLOGY');
  await media.close();

  const paths = new Map<number, string>();
  const formats = new Map<number, string>();
  const routes = new Map<number, SubdevRoute[]>();
  for (const { id, major, minor } of topology.interfaces) {
    const node = nodes.find((other) => other.major === major && other.minor === minor);
    if (!node) continue;
    paths.set(id, node.path);
    // A node's first link is to its own entity.
    const entity = topology.links.find(({ sourceId }) => sourceId === id)?.sinkId;
    if (entity === undefined || (node.type !== NodeType.SUBDEV && node.type !== NodeType.VIDEO)) continue;
    const file = await rig.open(node.path, { label: 'v4l2d graph' });
    try {
      const table = node.type === NodeType.SUBDEV ? await unlessLacking(routesOf(file)) : undefined;
      if (table) routes.set(entity, table);
      for (const pad of topology.pads.filter(({ entityId }) => entityId === entity)) {
        const format = await unlessLacking(
          node.type === NodeType.SUBDEV ? busFormats(file, pad, table) : pixelFormatOf(file),
        );
        if (format) formats.set(pad.id, format);
      }
    } finally {
      await file.close();
    }
  }
  return { info, topology, paths, formats, routes };
}

/** Undefined if the device has no such thing, or will not say. */
async function unlessLacking<T>(answer: Promise<T>): Promise<T | undefined> {
  try {
    return await answer;
  } catch (error) {
    if (hasErrno(error, 'ENOTTY', 'EINVAL')) return undefined;
    throw error;
  }
}

async function routesOf(file: Camera): Promise<SubdevRoute[]> {
  const { routes } = await file.ioctl('SUBDEV_G_ROUTING', { which: SubdevWhence.ACTIVE });
  await file.ioctl('SUBDEV_S_CLIENT_CAP', { capabilities: ClientCapability.STREAMS });
  return routes;
}

/** With routes, one for each stream. */
async function busFormats(file: Camera, { index: pad }: MediaPad, routes: SubdevRoute[] | undefined): Promise<string> {
  const described = [];
  for (const stream of routes ? routedStreams(routes, pad) : [0]) {
    const { format } = await file.ioctl('SUBDEV_G_FMT', { which: SubdevWhence.ACTIVE, pad, stream });
    if (format) described.push(`${routes ? `stream ${stream} ` : ''}${describeFormat(format)}`);
  }
  return described.join(', ');
}

async function pixelFormatOf(file: Camera): Promise<string | undefined> {
  const { pixelFormat, width, height } = await file.getFormat();
  return width > 0 ? `${pixelFormat}/${width}x${height}` : undefined;
}

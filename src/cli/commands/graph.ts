import { writeFile } from 'node:fs/promises';
import { extname } from 'node:path';
import { Option, type Command } from 'commander';
import { hasErrno } from '../../base/errors.js';
import type { Rig } from '../../client/rig.js';
import { NodeType, type NodeInfo } from '../../gen/v4l2d/v1/file.js';
import type { MediaPad } from '../../gen/v4l2d/v1/media.js';
import { SubdevWhence } from '../../gen/v4l2d/v1/subdev.js';
import { graphDot, graphText, type Survey } from '../../media/drawing.js';
import { describeFormat } from '../../media/subdev.js';
import { UsageError } from '../failure.js';
import { printable } from '../output.js';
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
  for (const { id, major, minor } of topology.interfaces) {
    const node = nodes.find((other) => other.major === major && other.minor === minor);
    if (!node) continue;
    paths.set(id, node.path);
    // A node's first link is to its own entity.
    const entity = topology.links.find(({ sourceId }) => sourceId === id)?.sinkId;
    for (const pad of topology.pads.filter(({ entityId }) => entityId === entity)) {
      const format = await formatOf(rig, node, pad);
      if (format) formats.set(pad.id, format);
    }
  }
  return { info, topology, paths, formats };
}

/** Undefined if the pad has none, or the device will not say. */
async function formatOf(rig: Rig, node: NodeInfo, { index }: MediaPad): Promise<string | undefined> {
  if (node.type !== NodeType.SUBDEV && node.type !== NodeType.VIDEO) return undefined;
  const file = await rig.open(node.path, { label: 'v4l2d graph' });
  try {
    if (node.type === NodeType.SUBDEV) {
      const { format } = await file.ioctl('SUBDEV_G_FMT', { which: SubdevWhence.ACTIVE, pad: index });
      return format && describeFormat(format);
    }
    const { pixelFormat, width, height } = await file.getFormat();
    return width > 0 ? `${pixelFormat}/${width}x${height}` : undefined;
  } catch (error) {
    if (hasErrno(error, 'ENOTTY', 'EINVAL')) return undefined;
    throw error;
  } finally {
    await file.close();
  }
}

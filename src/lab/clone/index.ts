import { Document, isMap, isScalar, visit } from 'yaml';
import { ErrnoError } from '../../base/errors.js';
import { Capability } from '../../uapi/videodev.js';
import { cloneControls } from './controls.js';
import { readDump, type DumpedNode } from './dump.js';
import { cloneFormats, rowPadding } from './formats.js';

export interface Clone {
  /** YAML, with the assumptions as comments on top. */
  readonly profile: string;
  readonly assumptions: readonly string[];
}

/** Turns pasted v4l2-ctl output into a profile for the webcam driver. */
export function cloneCamera(dump: Uint8Array | string): Clone {
  const assumptions = new Set<string>();
  const assume = (what: string): void => void assumptions.add(what.replace(/\p{Cc}/gu, ' '));
  const nodes = readDump(dump);
  const [main, ...more] = nodes.filter(isCamera);
  if (!main) {
    throw new ErrnoError(
      'EINVAL',
      'it has no camera in it: expected the output of v4l2-ctl --all, --list-formats-ext or --list-ctrls-menus',
    );
  }
  const fact = (name: string): string | undefined =>
    nodes
      .map(({ facts }) => facts.get(name))
      .find(Boolean)
      ?.slice(0, 64);
  const [card, driverName, busInfo] = ['card type', 'driver name', 'bus info'].map(fact);
  const capabilities = parseInt(fact('capabilities') ?? '', 16);
  if (!card) assume('The text has no driver info, so the name, the driver and the bus are made up.');
  if (main.controls.length === 0) assume('The text lists no controls, so the camera has none.');
  if (more.length > 0) assume(`The text's ${more.length + 1} nodes are one device, numbered in the order of the text.`);
  if (nodes.some(({ streams }) => [...streams].some((stream) => !/^(video|metadata) capture/.test(stream)))) {
    assume('Only capture is cloned: output, VBI and radio are left out.');
  }
  const isUsb = busInfo?.startsWith('usb-') ?? false;
  if (isUsb)
    assume('v4l2-ctl does not print USB ids: add vendorId and productId from lsusb, if a program looks for them.');
  const padding = rowPadding(main);
  if (padding) assume(`Its rows are padded, which is taken to be to ${padding} bytes in every mode.`);

  const nodeKeys = (node: DumpedNode): object => ({
    input: /\((.+):[^:]*\)$/.exec(node.facts.get('video input') ?? '')?.[1]?.slice(0, 31),
    ...cloneFormats(node, assume),
    controls: node.controls.length > 0 ? cloneControls(node.controls, assume) : undefined,
  });
  const profile = {
    version: 1,
    driver: 'webcam',
    driverName,
    card: card ?? 'Cloned Camera',
    busInfo,
    usb: isUsb
      ? {
          serial: fact('serial')?.replace(/\p{Cc}/gu, ''),
          port: /-(\d{1,3}(\.\d{1,3}){0,3})$/.exec(busInfo ?? '')?.[1],
        }
      : undefined,
    quirks: padding && { padRows: { to: padding } },
    metadata:
      (capabilities & Capability.META_CAPTURE) !== 0 ||
      nodes.some(({ streams }) => streams.has('metadata capture')) ||
      undefined,
    read: capabilities && !(capabilities & Capability.READWRITE) ? 'none' : undefined,
    inactiveErrno: driverName === 'uvcvideo' ? 'EACCES' : undefined,
    ...nodeKeys(main),
    moreNodes: more.length > 0 ? more.map(nodeKeys) : undefined,
  };
  return { profile: toYaml(profile, [...assumptions]), assumptions: [...assumptions] };
}

function isCamera({ formats, controls, facts, streams }: DumpedNode): boolean {
  if (formats.length > 0 || facts.has('width/height')) return true;
  const deviceCapabilities = parseInt(facts.get('device caps') ?? '', 16);
  if (streams.has('metadata capture') || deviceCapabilities & Capability.META_CAPTURE) return false;
  return controls.length > 0 || facts.has('card type');
}

/** One line for each size and each control. */
function toYaml(profile: object, assumptions: readonly string[]): string {
  const exact = (_: string, value: unknown): unknown =>
    typeof value === 'bigint' ? (Number.isSafeInteger(Number(value)) ? Number(value) : String(value)) : value;
  const document = new Document(JSON.parse(JSON.stringify(profile, exact)));
  visit(document, {
    Pair(_, { key, value }) {
      if (isScalar(key) && key.value === 'id' && isScalar(value) && typeof value.value === 'number')
        value.format = 'HEX';
    },
    Map(_, map, path) {
      const holdsList = ['formats', 'sizes'].some((key) => map.has(key));
      map.flow = path.some(isMap) && !holdsList;
    },
  });
  const notes = assumptions.length > 0 ? [' Assumed:', ...assumptions.map((line) => ` - ${line}`)] : [];
  document.commentBefore = [' Cloned from the output of v4l2-ctl.', ...notes].join('\n');
  return document.toString({ lineWidth: 0 });
}

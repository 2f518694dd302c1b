/** Asks a running node what the tools would, and gives its answers as facts. */
import type { DeviceNode } from '../../../core/node.js';
import { DvTimings } from '../../../gen/v4l2d/v1/signal.js';
import type { IoctlCaller } from '../../../protocol/configure.js';
import { DvCapability, DvStandard, Polarity } from '../../../uapi/dv-timings.js';
import { EntityFlag, LinkFlag } from '../../../uapi/media.js';
import { InputStatus } from '../../../uapi/videodev.js';
import { hex, NodeFacts, NONE, versionOf } from '../facts.js';
import { timingSubjects } from '../profiles/hdmi.js';
import { enumerate, namesOf, unlessRefused, withOpen } from './asking.js';
import { surveyControls } from './survey-controls.js';
import { surveyStreams } from './survey-streams.js';

export async function survey(node: DeviceNode): Promise<NodeFacts> {
  const facts = new NodeFacts('v4l2-ctl', node.number);
  await withOpen(node, async (ask) => {
    const { driver, card, busInfo, version, capabilities, deviceCapabilities } = await ask('QUERYCAP', {});
    facts.setAll('', {
      'Driver name': driver,
      'Card type': card.trim(),
      'Bus info': busInfo,
      'Driver version': versionOf(version),
      Capabilities: hex(capabilities),
      'Device Caps': hex(deviceCapabilities),
    });
    await surveyInputs(ask, facts);
    await surveyTimings(ask, facts);
    await surveyStreams(ask, facts, deviceCapabilities);
    await surveyControls(ask, facts);
  });
  const { usb, nodes } = node.device;
  const id = (number: number): string => number.toString(16).padStart(4, '0');
  if (usb) {
    const { manufacturer: iManufacturer, product: iProduct, serial: iSerial } = usb;
    facts.setAll('USB', { idVendor: id(usb.vendorId), idProduct: id(usb.productId), iManufacturer, iProduct, iSerial });
  }
  const media = nodes.find(({ kind }) => kind === 'media');
  if (media) await withOpen(media, (ask) => surveyGraph(ask, facts, node));
  return facts;
}

async function surveyInputs(ask: IoctlCaller, facts: NodeFacts): Promise<void> {
  facts.set('Video input', (await unlessRefused(ask('G_INPUT', {})))?.index ?? NONE);
  for (const { input } of await enumerate((index) => ask('ENUMINPUT', { index }))) {
    if (!input) continue;
    facts.setAll(`Input ${input.index}`, {
      Name: input.name,
      Type: hex(input.type),
      Standard: hex(input.standards),
      Capabilities: hex(input.capabilities),
      Status: namesOf(InputStatus, input.status).sort().join(', ') || 'ok',
    });
  }
  const standard = await unlessRefused(ask('G_STD', {}));
  facts.set('Video Standard', standard && hex(standard.id));
  for (const [index, { id }] of (await enumerate((index) => ask('ENUMSTD', { index }))).entries())
    facts.set(`Standard ${index}: ID`, hex(id));
}

async function surveyTimings(ask: IoctlCaller, facts: NodeFacts): Promise<void> {
  const limits = await unlessRefused(ask('DV_TIMINGS_CAP', {}));
  if (!limits) return;
  const kinds = {
    INTERLACED: 'Interlaced',
    PROGRESSIVE: 'Progressive',
    REDUCED_BLANKING: 'Reduced Blanking',
    CUSTOM: 'Custom Formats',
  };
  facts.setAll('DV timings capabilities', {
    'Minimum Width': limits.minWidth,
    'Maximum Width': limits.maxWidth,
    'Minimum Height': limits.minHeight,
    'Maximum Height': limits.maxHeight,
    'Minimum PClock': limits.minPixelClock,
    'Maximum PClock': limits.maxPixelClock,
    Standards: standardsOf(limits.standards),
    Capabilities: Object.entries(kinds)
      .flatMap(([bit, name]) => (limits.capabilities & DvCapability[bit as keyof typeof kinds] ? [name] : []))
      .join(', '),
  });
  facts.setAll('DV timings', describe((await ask('G_DV_TIMINGS', {})).timings));
  // Without a signal, v4l2-ctl prints the zeros that it passed.
  facts.setAll('Detected timings', describe((await unlessRefused(ask('QUERY_DV_TIMINGS', {})))?.timings));
}

function describe(timings = DvTimings.create()): Record<string, string | number | bigint> {
  const { width, height, hFrontPorch, hSync, hBackPorch, vFrontPorch, vSync, vBackPorch, polarities } = timings;
  const secondField = timings.ilVFrontPorch + timings.ilVSync + timings.ilVBackPorch;
  return {
    ...Object.fromEntries(
      Object.entries(timingSubjects).map(([key, subject]) => [subject, timings[key as keyof typeof timingSubjects]]),
    ),
    'Total width': width + hFrontPorch + hSync + hBackPorch,
    'Total height': height + vFrontPorch + vSync + vBackPorch + secondField,
    'Frame format': timings.interlaced ? 'interlaced' : 'progressive',
    Polarities: `${polarities & Polarity.VSYNC ? '+' : '-'}vsync ${polarities & Polarity.HSYNC ? '+' : '-'}hsync`,
    Standards: standardsOf(timings.standards),
    'CTA-861 VIC': timings.cea861Vic,
    'HDMI VIC': timings.hdmiVic,
  };
}

function standardsOf(bits: number): string {
  return namesOf(DvStandard, bits).join(', ').toUpperCase().replace('CEA861', 'CTA-861');
}

async function surveyGraph(ask: IoctlCaller, facts: NodeFacts, node: DeviceNode): Promise<void> {
  const info = await ask('MEDIA_IOC_DEVICE_INFO', {});
  facts.setAll('Media Driver Info', {
    'Driver name': info.driver,
    Model: info.model.trim(),
    Serial: info.serial,
    'Bus info': info.busInfo,
    'Media version': versionOf(info.mediaVersion),
    'Hardware revision': hex(info.hardwareRevision),
    'Driver version': versionOf(info.driverVersion),
  });
  const { entities, interfaces, pads, links } = await ask('MEDIA_IOC_G_TOPOLOGY', {});
  const face = interfaces.find(({ major, minor }) => major === node.major && minor === node.minor);
  const entity = entities.find(({ id }) =>
    links.some(({ sourceId, sinkId }) => sourceId === face?.id && sinkId === id),
  );
  if (!face || !entity) return;
  const pad = pads.find(({ entityId }) => entityId === entity.id);
  facts.set('Interface Info: ID', hex(face.id));
  facts.setAll('Entity Info', {
    ID: hex(entity.id),
    Name: entity.name.trim(),
    Flags: namesOf(EntityFlag, entity.flags).join(', '),
    Pad: pad && hex(pad.id),
  });
  for (const { id, sourceId, sinkId, flags } of links.filter((link) =>
    [link.sourceId, link.sinkId].includes(pad?.id ?? -1),
  )) {
    const remote = pads.find((each) => each.id === (sourceId === pad?.id ? sinkId : sourceId));
    const { name } = entities.find((each) => each.id === remote?.entityId) ?? {};
    const states = (['Enabled', 'Immutable', 'Dynamic'] as const).filter(
      (word) => flags & LinkFlag[word.toUpperCase() as Uppercase<typeof word>],
    );
    facts.setAll('Entity Info', {
      [`link with ${name}`]: ['Data', ...states].join(', '),
      [`ID of the link with ${name}`]: hex(id),
    });
  }
}

import {
  bindingActions,
  Capability,
  defineDriver,
  EntityFlag,
  EntityFunction,
  LinkFlag,
  MediaDeviceAllocator,
  Mutex,
  PadFlag,
  type DeviceNode,
  type Entity,
  type EntityOptions,
  type FunctionDriver,
  type MediaDevice,
  type MediaReference,
  type NodeOptions,
  type Pad,
  type ProbeContext,
} from '../../driver-kit/index.js';
import { Decoder, TV_STANDARDS } from './decoder.js';
import { Radio } from './radio.js';
import { tvStickSettings, type TvStickSettings } from './settings.js';
import { TunerOwner, type TunerFunction } from './tuner-owner.js';
import { vbiParts } from './vbi.js';
import { PICTURE_WIDTH, videoParts } from './video.js';

const { SINK, SOURCE } = PadFlag;
const TV = Capability.TUNER | Capability.AUDIO | Capability.STREAMING | Capability.READWRITE;
/** The tuner's source pads. */
const [PICTURE_PAD, SOUND_PAD] = [1, 2];

/** What one driver has added to the shared media device. */
class Binding {
  readonly media: MediaDevice;
  private readonly reference: MediaReference;
  private readonly nodes: DeviceNode[] = [];
  private readonly entities: Entity[] = [];

  constructor(
    private readonly context: ProbeContext,
    private readonly owner: TunerOwner,
  ) {
    this.reference = context.device.shared(MediaDeviceAllocator).acquire(context.device);
    this.media = this.reference.media;
  }

  addEntity(options: EntityOptions): Entity {
    const entity = this.media.graph.addEntity(options);
    this.entities.push(entity);
    return entity;
  }

  link(source: Pad, sink: Pad): void {
    this.media.graph.link(source, sink, LinkFlag.ENABLED | LinkFlag.IMMUTABLE);
  }

  addNode(user: TunerFunction, entity: Entity, options: NodeOptions): void {
    const own = this.media.interfaceOf(entity);
    const parts = [...options.parts, own, this.owner.port(user, own)];
    this.nodes.push(this.context.device.addNode({ name: entity.name, ...options, parts }));
  }

  /** v4l2-compliance fails a radio interface that has any link, even one to its tuner. */
  addRadio(options: NodeOptions): void {
    this.nodes.push(this.context.device.addNode({ ...options, parts: [...options.parts, this.media.loneInterface()] }));
  }

  async remove(): Promise<void> {
    await Promise.all(this.nodes.map((node) => node.unregister()));
    for (const entity of this.entities) this.media.graph.removeEntity(entity);
    await this.reference.release();
  }
}

/** A hybrid USB tuner. Its video and audio drivers are bound apart, and share a media device and the tuner. */
export const tvStick = defineDriver({
  name: 'tv-stick',
  settings: tvStickSettings,

  probe(context, settings) {
    context.device.limits.checkPicture({ width: PICTURE_WIDTH });
    const owner = new TunerOwner();
    let video: { binding: Binding; tuner: Entity } | undefined;
    let audio: { binding: Binding; capture: Entity } | undefined;
    // Whichever driver comes second joins the two.
    const connect = (): void => video && audio && video.binding.link(video.tuner.pad(SOUND_PAD), audio.capture.pad(0));

    const drivers = {
      video: {
        bind() {
          const binding = new Binding(context, owner);
          video = { binding, tuner: addVideoFunction(context, settings, binding, owner) };
          connect();
        },
        async unbind() {
          await video?.binding.remove();
          video = undefined;
          owner.setEntity(undefined);
        },
      },
      audio: {
        bind() {
          const binding = new Binding(context, owner);
          const capture = binding.addEntity({
            name: 'Audio Capture',
            function: EntityFunction.AUDIO_CAPTURE,
            pads: [SINK],
          });
          binding.addNode('audio', capture, { kind: 'pcm', parts: [] });
          audio = { binding, capture };
          connect();
        },
        async unbind() {
          owner.release(drivers.audio);
          await audio?.binding.remove();
          audio = undefined;
        },
        setActive: (active): void => (active ? owner.claim('audio', drivers.audio) : owner.release(drivers.audio)),
      },
    } satisfies Record<string, FunctionDriver>;
    drivers.video.bind();
    drivers.audio.bind();
    return { actions: bindingActions(context.device, drivers) };
  },
});

/** Returns the tuner's entity. */
function addVideoFunction(
  context: ProbeContext,
  settings: TvStickSettings,
  binding: Binding,
  owner: TunerOwner,
): Entity {
  const { device } = context;
  const add = (name: string, kind: number, pads: number[], more?: Partial<EntityOptions>): Entity =>
    binding.addEntity({ name, function: kind, pads, ...more });
  const aerial = add('Television', EntityFunction.CONN_RF, [SOURCE], { flags: EntityFlag.CONNECTOR });
  const composite = add('Composite', EntityFunction.CONN_COMPOSITE, [SOURCE], { flags: EntityFlag.CONNECTOR });
  const tuner = add('Tuner', EntityFunction.TUNER, [SINK, SOURCE, SOURCE], { subdevice: true });
  const chip = add('Decoder', EntityFunction.ATV_DECODER, [SINK, SINK, SOURCE], { subdevice: true });
  const video = add('Video', EntityFunction.IO_V4L, [SINK], { flags: EntityFlag.DEFAULT });
  const vbi = add('VBI', EntityFunction.IO_VBI, [SINK]);
  binding.link(aerial.pad(0), tuner.pad(0));
  binding.link(tuner.pad(PICTURE_PAD), chip.pad(0));
  binding.link(composite.pad(0), chip.pad(1));
  binding.link(chip.pad(2), video.pad(0));
  binding.link(chip.pad(2), vbi.pad(0));

  const decoder = new Decoder(settings, owner);
  const shared = { lock: new Mutex('node'), standards: () => TV_STANDARDS };
  binding.addNode('TV', video, {
    ...shared,
    kind: 'video',
    capabilities: Capability.VIDEO_CAPTURE | TV,
    parts: videoParts(context, settings.formats, decoder, owner),
  });
  binding.addNode('TV', vbi, {
    ...shared,
    kind: 'vbi',
    capabilities: Capability.VBI_CAPTURE | Capability.SLICED_VBI_CAPTURE | TV,
    parts: vbiParts(device, decoder, owner),
  });
  binding.addRadio({
    name: 'Radio',
    kind: 'radio',
    capabilities:
      Capability.RADIO | Capability.TUNER | Capability.HW_FREQ_SEEK | Capability.RDS_CAPTURE | Capability.READWRITE,
    parts: [new Radio(device.clock, settings.radio, owner)],
  });
  owner.setEntity({ media: binding.media, entity: tuner });
  return tuner;
}

import {
  AUDIO_CAP_STEREO,
  Capability,
  ControlSet,
  InputCapability,
  InputStatus,
  InputType,
  Standard,
  type NodeOptions,
  type Operations,
} from '../../../driver-kit/index.js';
import type { Chassis } from '../chassis.js';
import { VividCid } from '../controls.js';
import { at } from '../lists.js';
import type { Outputs } from '../output/outputs.js';
import { isAnalogue, type InputKind } from '../settings.js';
import { Connectors } from '../video/connectors.js';
import { Cables } from './cables.js';
import { HdmiReceiver } from './hdmi.js';
import {
  analogueControls,
  Aspect,
  Cable,
  DETECTED_STANDARDS,
  SignalMode,
  Source,
  standardAspectControl,
} from './sources.js';
import { Tuner, type Reception } from './tuner.js';

const AUDIO_INPUTS = ['TV', 'Line-In'];
const LOST: readonly number[] = [SignalMode.NO_SIGNAL, SignalMode.NO_LOCK, SignalMode.OUT_OF_RANGE];

/** The card's inputs, with their TV standards, audio inputs and tuner. */
export class Inputs extends Connectors {
  readonly sources: readonly Source[];
  readonly hdmi: HdmiReceiver;
  readonly cables: Cables;
  /** Those that the VBI node has too, and all that the video node has. */
  readonly signalControls: ControlSet;
  readonly controls: ControlSet;
  /** Set by the video node: the status bits of its sensor, and what it does after another input was current. */
  flips: (() => number) | undefined;
  switched: ((previous: Source) => void) | undefined;
  private readonly tuner = new Tuner(() => ({ reception: this.reception, standard: this.source.standard }));

  constructor(
    private readonly chassis: Chassis,
    outputs: Outputs,
  ) {
    const { settings, label } = chassis;
    super(settings.nodes.some((node) => node.endsWith('-capture')) ? settings.inputs : ['webcam'], label, 'input');
    this.sources = this.kinds.map(() => new Source());
    const hasOutputs = settings.nodes.some((node) => node.endsWith('-output'));
    const hasStandards = this.kinds.some(isAnalogue) || (hasOutputs && outputs.kinds.includes('svideo'));
    this.signalControls = new ControlSet(hasStandards ? analogueControls : [], {
      changed: () => this.standardModeChanged(),
    });
    this.hdmi = new HdmiReceiver(this, () => outputs.cablesChanged?.());
    this.cables = new Cables(this, outputs, chassis.has('video-output'), this.hdmi);
    this.controls = new ControlSet(hasStandards ? [standardAspectControl] : [], {
      include: [this.signalControls, this.hdmi.controls, this.cables.controls],
      changed: ({ value }) => void (this.source.analogue.aspect = value),
    });
    if (hasStandards) this.source.analogue.aspect = Aspect.FOUR_BY_THREE;
    if (this.kind === 'hdmi') for (const control of this.signalControls.all) control.activate(false);
  }

  get source(): Source {
    return at(this.sources, this.index, 'input');
  }

  /** One of `Aspect`. */
  get aspect(): number {
    return this.kind === 'webcam' ? Aspect.SOURCE : this.sent.aspect;
  }

  /** Whether the signal mode lets a picture through. */
  get hasSignal(): boolean {
    return this.kind === 'webcam' || !LOST.includes(this.sent.mode);
  }

  /** What the generator gives. On a cable that is noise, unless an output has a picture. */
  get reception(): Reception {
    if (this.source.cable !== Cable.GENERATOR || !this.hasSignal) return 'noise';
    return this.kind === 'tv' ? this.tuner.reception : 'colour';
  }

  /** Completes the options of a video, VBI or metadata capture node. */
  node<T extends NodeOptions>(options: T): T {
    const { kinds } = this;
    const hasAudio = kinds.includes('tv') && kinds.includes('svideo');
    // Linux also gives these nodes the tuner ioctls of a card's radio, for which v4l2-compliance fails them.
    const hasTuner = kinds.includes('tv');
    const { list, get, set } = this.audioHandlers(AUDIO_INPUTS, AUDIO_CAP_STEREO);
    const operations: Operations = {
      ...this.inputOperations(hasAudio),
      ...this.standardOperations(
        () => this.source.standard,
        (id) => (this.source.standard = id),
      ),
      QUERYSTD: () => ({ id: this.detectStandard() }),
      ...this.hdmi.operations,
      ...(hasAudio && { ENUMAUDIO: list, G_AUDIO: get, S_AUDIO: set }),
      ...(hasTuner && this.tuner.operations),
    };
    return {
      ...options,
      capabilities: (options.capabilities ?? 0) | (hasAudio ? Capability.AUDIO : 0) | (hasTuner ? Capability.TUNER : 0),
      standards: () => (this.isAnalogue ? Standard.ALL : 0n),
      parts: [...options.parts, { operations }],
    };
  }

  /** Sends SOURCE_CHANGE for some inputs. */
  announce(isChanged: (kind: InputKind, index: number) => boolean): void {
    this.kinds.forEach((kind, index) => isChanged(kind, index) && this.chassis.sourceChanged(index, isAnalogue(kind)));
  }

  private get sent(): Source['analogue'] {
    return this.isAnalogue ? this.source.analogue : this.source.digital;
  }

  private inputOperations(hasAudio: boolean): Operations {
    const analogue = {
      standards: Standard.ALL,
      capabilities: InputCapability.STD,
      audioSet: hasAudio ? 2 ** AUDIO_INPUTS.length - 1 : 0,
    };
    const traits = {
      webcam: {},
      tv: { ...analogue, type: InputType.TUNER },
      svideo: analogue,
      hdmi: { capabilities: InputCapability.DV_TIMINGS },
    };
    return {
      ENUMINPUT: ({ index }) => {
        const status = this.statusOf(index) | (this.flips?.() ?? 0);
        return {
          input: { index, name: this.nameOf(index), type: InputType.CAMERA, status, ...traits[this.kindAt(index)] },
        };
      },
      G_INPUT: () => ({ index: this.index }),
      S_INPUT: ({ index }) => {
        const previous = this.source;
        if (!this.select(index)) return;
        if (this.isAnalogue) this.audio = this.kind === 'tv' ? 0 : 1;
        this.signalChanged();
        this.switched?.(previous);
        this.hdmi.showSource();
        this.showSource();
      },
    };
  }

  private showSource(): void {
    const { signalControls: controls } = this;
    const { mode } = this.source.analogue;
    controls.find(VividCid.SIGNAL_MODE)?.activate(this.isAnalogue);
    controls.find(VividCid.STANDARD)?.activate(this.isAnalogue && mode !== SignalMode.CURRENT);
    // Linux gives the mode's number to both.
    if (this.isAnalogue) for (const id of [VividCid.SIGNAL_MODE, VividCid.STANDARD]) controls.assign(id, mode);
  }

  private standardModeChanged(): void {
    const { analogue } = this.source;
    const standard = this.signalControls.get(VividCid.STANDARD);
    analogue.mode = this.signalControls.get(VividCid.SIGNAL_MODE).value;
    analogue.chosen = standard.value;
    standard.activate(analogue.mode === SignalMode.SELECTED);
    this.announce(isAnalogue);
  }

  private detectStandard(): bigint {
    this.checkAnalogue('ENODATA');
    const { standard, analogue } = this.source;
    if (!this.hasSignal || (this.kind === 'tv' && this.reception === 'noise')) return 0n;
    if (analogue.mode === SignalMode.CURRENT) return standard;
    // The cycle ends with an unknown standard.
    const item =
      analogue.mode === SignalMode.SELECTED ? analogue.chosen : analogue.cycled++ % (DETECTED_STANDARDS.size + 1);
    return [...DETECTED_STANDARDS.values()][item] ?? 0n;
  }

  private statusOf(index: number): number {
    if (this.kindAt(index) === 'hdmi') return this.hdmi.status;
    if (index !== this.index || !this.isAnalogue) return 0;
    if (!this.hasSignal) return this.sent.mode === SignalMode.NO_SIGNAL ? InputStatus.NO_SIGNAL : InputStatus.NO_H_LOCK;
    return this.kind === 'tv'
      ? { colour: 0, grey: InputStatus.COLOR_KILL, noise: InputStatus.NO_H_LOCK }[this.reception]
      : 0;
  }
}

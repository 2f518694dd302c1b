import {
  Capability,
  DvFlag,
  DvStandard,
  ErrnoError,
  InputCapability,
  NodeDirection,
  readEdid,
  sameTimings,
  Standard,
  type NodeOptions,
  type Operations,
} from '../../../driver-kit/index.js';
import type { Chassis } from '../chassis.js';
import { Connectors } from '../video/connectors.js';
import {
  acceptedTimings,
  FIRST_TIMINGS,
  signalOfStandard,
  signalOfTimings,
  timingOperations,
  type Signal,
} from '../video/signal.js';

const AUDIO_OUTPUTS = ['Line-Out 1', 'Line-Out 2'];
/** V4L2_OUTPUT_TYPE_ANALOG. */
const ANALOG = 2;

/** An output sends any timings that claim to follow one of these. */
const FORMULAS = DvStandard.CVT | DvStandard.GTF;

/** An input at the other end of a cable. */
export interface Destination {
  edid(): Buffer;
  /** The output's format has been set. */
  formatChanged(): void;
}

/** The card's outputs, with their one TV standard, one set of timings and two audio outputs. */
export class Outputs extends Connectors {
  standard: bigint = Standard.PAL;
  timings = FIRST_TIMINGS;
  /** By output. */
  readonly destinations = new Map<number, Destination>();
  /** Called when a cable, or the EDID at its end, has changed. */
  cablesChanged: (() => void) | undefined;

  constructor({ settings, label }: Chassis) {
    super(settings.outputs, label, 'output');
  }

  get signal(): Signal {
    return this.isAnalogue ? signalOfStandard(this.standard) : signalOfTimings(this.timings);
  }

  /** Completes the options of a video, VBI or metadata output node. */
  node<T extends NodeOptions>(options: T): T {
    const hasAudio = this.kinds.includes('svideo');
    const { list, get, set } = this.audioHandlers(AUDIO_OUTPUTS, 0);
    const operations: Operations = {
      ...this.outputOperations(),
      ...this.standardOperations(
        () => this.standard,
        (id) => (this.standard = id),
      ),
      ...this.hdmiOperations(),
      ...(hasAudio && { ENUMAUDOUT: list, G_AUDOUT: get, S_AUDOUT: set }),
      S_PARM() {
        throw new ErrnoError('ENOTTY', "an output's rate is that of its signal");
      },
    };
    return {
      ...options,
      direction: NodeDirection.TRANSMIT,
      capabilities: (options.capabilities ?? 0) | (hasAudio ? Capability.AUDIO : 0),
      standards: () => (this.isAnalogue ? Standard.ALL : 0n),
      parts: [...options.parts, { operations }],
    };
  }

  private outputOperations(): Operations {
    return {
      ENUMOUTPUT: ({ index }) => {
        const analogue = {
          standards: Standard.ALL,
          capabilities: InputCapability.STD,
          audioSet: 2 ** AUDIO_OUTPUTS.length - 1,
        };
        const own = this.kindAt(index) === 'svideo' ? analogue : { capabilities: InputCapability.DV_TIMINGS };
        return { output: { index, name: this.nameOf(index), type: ANALOG, ...own } };
      },
      G_OUTPUT: () => ({ index: this.index }),
      S_OUTPUT: ({ index }) => {
        if (!this.select(index)) return;
        this.audio = 0;
        this.signalChanged();
      },
    };
  }

  private hdmiOperations(): Operations {
    return {
      ...timingOperations(() => {
        this.checkHdmi();
        return this.timings;
      }),
      S_DV_TIMINGS: (requested) => {
        this.checkHdmi();
        const timings = acceptedTimings((given) => (given.standards & FORMULAS ? [given] : []), requested.timings);
        if (sameTimings(timings, this.timings) && !((timings.flags ^ this.timings.flags) & DvFlag.REDUCED_FPS))
          return { timings };
        this.checkIdle('video');
        this.timings = timings;
        this.signalChanged();
        return { timings };
      },
      G_EDID: ({ pad, startBlock, blocks }) => {
        this.checkHdmi(pad, 'EINVAL');
        const destination = this.destinations.get(pad);
        if (!destination) throw new ErrnoError('ENODATA', 'no input is connected to the output');
        return readEdid(destination.edid(), startBlock, blocks);
      },
    };
  }
}

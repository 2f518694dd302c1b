import {
  Cid,
  ControlSet,
  DvTimings,
  EDID_BLOCK,
  ErrnoError,
  flawOfEdid,
  InputStatus,
  readEdid,
  receiverEdid,
  sameTimings,
  timingPresets,
  type Control,
  type ControlSpec,
  type Operations,
} from '../../../driver-kit/index.js';
import { toggle, VividCid } from '../controls.js';
import { at, placesOf } from '../lists.js';
import { acceptedTimings, supportedTimings, timingOperations, TOO_FAST } from '../video/signal.js';
import { formulaTimings } from './formulas.js';
import { Cable, SignalMode, timingControls, type Panel } from './sources.js';

/** The HDMI inputs. Each has its own timings and signal, and they share one EDID. */
export class HdmiReceiver {
  edid = receiverEdid('vivid', supportedTimings);
  readonly controls: ControlSet;
  readonly operations: Operations;
  private readonly ports: readonly number[];

  constructor(
    private readonly inputs: Panel,
    private readonly edidChanged: () => void,
  ) {
    this.ports = placesOf(inputs.kinds, 'hdmi');
    const all = 2 ** this.ports.length - 1;
    const specs: ControlSpec[] = [
      ...timingControls,
      { id: VividCid.MAX_EDID_BLOCKS, name: 'Maximum EDID Blocks', min: 1, max: 256, default: 2 },
      toggle(VividCid.LIMITED_RGB, 'Limited RGB Range (16-235)'),
      { id: Cid.DV_RX_RGB_RANGE },
      { id: Cid.DV_RX_POWER_PRESENT, max: all, default: all },
    ];
    this.controls = new ControlSet(all ? specs : [], { changed: (control) => this.changed(control) });
    this.operations = { ...this.timingOperations(), ...this.edidOperations() };
    this.showSource();
  }

  /** Linux gives every HDMI input the status of the current input. */
  get status(): number {
    const { mode } = this.inputs.source.digital;
    if (this.edid.length === 0 || mode === SignalMode.NO_SIGNAL) return InputStatus.NO_SIGNAL;
    return mode === SignalMode.NO_LOCK || mode === SignalMode.OUT_OF_RANGE ? InputStatus.NO_H_LOCK : 0;
  }

  /** Makes the controls those of the current input. */
  showSource(): void {
    const { controls, inputs } = this;
    const { mode, chosen } = inputs.source.digital;
    controls.find(VividCid.TIMINGS_SIGNAL_MODE)?.activate(inputs.kind === 'hdmi');
    controls.find(VividCid.TIMINGS)?.activate(inputs.kind === 'hdmi' && mode === SignalMode.SELECTED);
    if (inputs.kind !== 'hdmi') return;
    controls.assign(VividCid.TIMINGS_SIGNAL_MODE, mode);
    controls.assign(VividCid.TIMINGS, chosen);
  }

  updatePower(): void {
    const { sources, source } = this.inputs;
    const isLive = (port: number) =>
      sources[port]?.cable !== Cable.NONE && sources[port]?.digital.mode !== SignalMode.NO_SIGNAL;
    this.controls.assign(
      Cid.DV_RX_POWER_PRESENT,
      this.ports.reduce((all, port, bit) => all | (isLive(port) ? 1 << bit : 0), 0),
    );
    this.controls.get(VividCid.TIMINGS).activate(source.digital.mode === SignalMode.SELECTED);
  }

  private changed({ id, value }: Control): void {
    const { controls, inputs } = this;
    const { digital } = inputs.source;
    if (id === VividCid.TIMINGS_ASPECT) digital.aspect = value;
    else if (id === VividCid.MAX_EDID_BLOCKS) this.edid = this.edid.subarray(0, value * EDID_BLOCK);
    else if (id === VividCid.TIMINGS_SIGNAL_MODE || id === VividCid.TIMINGS) {
      digital.mode = controls.get(VividCid.TIMINGS_SIGNAL_MODE).value;
      digital.chosen = controls.get(VividCid.TIMINGS).value;
      this.updatePower();
      inputs.announce((_, index) => index === inputs.index);
    }
  }

  private timingOperations(): Operations {
    const { inputs } = this;
    const current = () => {
      inputs.checkHdmi();
      return inputs.source.timings;
    };
    return {
      ...timingOperations(current),
      S_DV_TIMINGS(requested) {
        const before = current();
        const timings = acceptedTimings(formulaTimings, requested.timings);
        if (sameTimings(timings, before)) return { timings };
        inputs.checkIdle('video');
        inputs.source.timings = timings;
        inputs.signalChanged();
        return { timings };
      },
      QUERY_DV_TIMINGS: () => ({ timings: this.detect(current()) }),
    };
  }

  private detect(current: DvTimings): DvTimings {
    const { digital } = this.inputs.source;
    const { mode } = digital;
    if (this.status === InputStatus.NO_SIGNAL) throw new ErrnoError('ENOLINK', 'there is no signal');
    if (mode === SignalMode.NO_LOCK) throw new ErrnoError('ENOLCK', 'the signal is unstable');
    if (mode === SignalMode.OUT_OF_RANGE) {
      const timings = DvTimings.fromPartial({ pixelClock: TOO_FAST });
      throw new ErrnoError('ERANGE', 'the pixel clock is too fast', { details: { timings } });
    }
    if (mode === SignalMode.CURRENT) return current;
    return at(
      timingPresets,
      mode === SignalMode.SELECTED ? digital.chosen : digital.cycled++ % timingPresets.length,
      'mode',
    );
  }

  private edidOperations(): Operations {
    const { inputs } = this;
    return {
      G_EDID: ({ pad, startBlock, blocks }) => {
        inputs.checkHdmi(pad, 'EINVAL');
        return readEdid(this.edid, startBlock, blocks);
      },
      S_EDID: ({ pad, startBlock, edid }) => {
        inputs.checkHdmi(pad, 'EINVAL');
        if (startBlock !== 0) throw new ErrnoError('EINVAL', 'an EDID is set whole, from block 0');
        const edidBlocks = this.controls.get(VividCid.MAX_EDID_BLOCKS).value;
        if (edid.length > edidBlocks * EDID_BLOCK)
          throw new ErrnoError('E2BIG', `there is room for ${edidBlocks} blocks`, { details: { edidBlocks } });
        const flaw = flawOfEdid(edid);
        if (flaw) throw new ErrnoError('EINVAL', flaw);
        inputs.checkIdle('video');
        this.edid = Buffer.from(edid);
        this.edidChanged();
      },
    };
  }
}

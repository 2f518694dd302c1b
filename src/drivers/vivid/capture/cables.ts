import { ControlSet, ErrnoError, type Control } from '../../../driver-kit/index.js';
import { VividCid } from '../controls.js';
import { at, placesOf } from '../lists.js';
import type { Outputs } from '../output/outputs.js';
import type { HdmiReceiver } from './hdmi.js';
import { Cable, type Panel } from './sources.js';

const FIRST_IDS = { hdmi: VividCid.FIRST_HDMI_CABLE, svideo: VividCid.FIRST_SVIDEO_CABLE };

/** The controls that connect each HDMI and S-Video input to the pattern generator, to nothing, or to an output. */
export class Cables {
  readonly controls: ControlSet;
  /** By control: its input, and the outputs in its menu. */
  private readonly sockets = new Map<number, { input: number; choices: readonly number[] }>();

  constructor(
    private readonly inputs: Panel,
    private readonly outputs: Outputs,
    hasVideoOutput: boolean,
    private readonly hdmi: HdmiReceiver,
  ) {
    for (const kind of ['hdmi', 'svideo'] as const) {
      const choices = hasVideoOutput ? placesOf(outputs.kinds, kind) : [];
      placesOf(inputs.kinds, kind).forEach((input, place) =>
        this.sockets.set(FIRST_IDS[kind] + place, { input, choices }),
      );
    }
    const specs = [...this.sockets].map(([id, { input, choices }]) => ({
      id,
      name: `${inputs.nameOf(input)} Is Connected To`,
      menu: ['Test Pattern Generator', 'None', ...choices.map((output) => `Output ${outputs.nameOf(output)}`)],
    }));
    this.controls = new ControlSet(specs, {
      apply: (changes) => changes.forEach((item, { id }) => this.checkFree(this.outputAt(id, Number(item)))),
      changed: (control) => this.connect(control),
    });
  }

  /** Whether the current output leads to the current input. */
  get isLooped(): boolean {
    const { inputs, outputs } = this;
    const id = [...this.sockets].find(([, { input }]) => input === inputs.index)?.[0];
    return id !== undefined && this.outputAt(id, inputs.source.cable) === outputs.index;
  }

  private outputAt(id: number, item: number): number | undefined {
    return this.sockets.get(id)?.choices[item - Cable.FIRST_OUTPUT];
  }

  private checkFree(output: number | undefined): void {
    if (output !== undefined && this.outputs.destinations.has(output))
      throw new ErrnoError('EINVAL', `the output ${this.outputs.nameOf(output)} is connected to another input`);
  }

  private connect({ id, value }: Control): void {
    const { inputs, outputs, hdmi } = this;
    const input = this.sockets.get(id)?.input ?? 0;
    const source = at(inputs.sources, input, 'input');
    const [before, after] = [this.outputAt(id, source.cable), this.outputAt(id, value)];
    source.cable = value;
    if (before !== undefined) outputs.destinations.delete(before);
    if (after !== undefined) {
      outputs.destinations.set(after, {
        edid: () => hdmi.edid,
        formatChanged() {
          if (inputs.index === input) inputs.announce((kind) => kind === 'svideo' || kind === 'hdmi');
        },
      });
    }
    if (inputs.kindAt(input) === 'hdmi') hdmi.updatePower();
    outputs.cablesChanged?.();
    inputs.announce((_, index) => index === input);
  }
}

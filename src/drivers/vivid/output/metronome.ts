import { nanoseconds, secondsOf, type Device, type Fraction, type Timer } from '../../../driver-kit/index.js';

interface Player {
  interval(): Fraction;
  /** Whether the next beat has anything to do. */
  isNeeded(): boolean;
  /** `count` is the number of beats before this one, needed or not. */
  beat(count: number): void;
}

/** The frame clock of an output. It has a timer only while a beat is needed. The unpaced clock beats at once. */
export class Metronome {
  private timer: Timer | undefined;
  private count = 0;
  private due = 0n;

  constructor(
    private readonly device: Device,
    private readonly player: Player,
  ) {}

  start(): void {
    this.count = 0;
    this.due = this.device.clock.now();
  }

  stop(): void {
    this.timer?.cancel();
    this.timer = undefined;
  }

  /** A beat may be needed now. */
  wake(): void {
    const { device, player } = this;
    if (this.timer || !player.isNeeded()) return;
    const period = nanoseconds(secondsOf(player.interval()) * 1000);
    const isPaced = device.clock.kind !== 'unpaced' || device.suspended;
    const late = device.clock.now() - this.due;
    const missed = isPaced && late > 0n ? late / period : 0n;
    this.count += Number(missed);
    this.due += missed * period;
    const beat = () => {
      this.timer = undefined;
      if (isPaced) this.due += period;
      player.beat(this.count++);
      this.wake();
    };
    this.timer = isPaced ? device.clock.at(this.due + period, beat) : device.soon(beat);
  }
}

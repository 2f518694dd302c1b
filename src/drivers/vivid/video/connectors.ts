import { ErrnoError, type BufferQueue, type NodeOptions, type Operations } from '../../../driver-kit/index.js';
import { at, placesOf } from '../lists.js';
import { isAnalogue, type InputKind } from '../settings.js';

const NAMES: Record<InputKind, string> = { webcam: 'Webcam', tv: 'TV', svideo: 'S-Video', hdmi: 'HDMI' };

type Ioctls = NonNullable<NodeOptions['disabled']>;

const STANDARD_IOCTLS: Ioctls = ['ENUMSTD', 'G_STD', 'S_STD', 'QUERYSTD'];
const HDMI_IOCTLS: Ioctls = [
  'G_EDID',
  'S_EDID',
  'DV_TIMINGS_CAP',
  'G_DV_TIMINGS',
  'S_DV_TIMINGS',
  'ENUM_DV_TIMINGS',
  'QUERY_DV_TIMINGS',
];

/** The inputs or the outputs of a card. Its video, VBI and metadata nodes all use the current one. */
export abstract class Connectors {
  index = 0;
  /** Those whose buffers keep the signal as it is. */
  readonly queues: Partial<Record<'video' | 'vbi' | 'metadata', BufferQueue>> = {};
  /** Told when the connector, its standard or its timings have changed. */
  readonly listeners: (() => void)[] = [];
  protected audio = 0;

  constructor(
    readonly kinds: readonly InputKind[],
    private readonly label: string,
    private readonly word: 'input' | 'output',
  ) {}

  get kind(): InputKind {
    return this.kindAt(this.index);
  }

  get isAnalogue(): boolean {
    return isAnalogue(this.kind);
  }

  /** What the video node lacks for want of a connector. The other nodes have these anyway. */
  get uselessIoctls(): Ioctls {
    return [
      ...(this.kinds.some(isAnalogue) ? [] : STANDARD_IOCTLS),
      ...(this.kinds.includes('hdmi') ? [] : HDMI_IOCTLS),
    ];
  }

  kindAt(index: number): InputKind {
    return at(this.kinds, index, this.word);
  }

  nameOf(index: number): string {
    const kind = this.kindAt(index);
    return `${NAMES[kind]} ${this.label}-${placesOf(this.kinds, kind).indexOf(index)}`;
  }

  checkIdle(...users: (keyof Connectors['queues'])[]): void {
    for (const user of users) this.queues[user]?.checkIdle();
  }

  checkAnalogue(errno: 'ENODATA' | 'EINVAL'): void {
    if (!this.isAnalogue) throw new ErrnoError(errno, `the ${this.word} ${this.nameOf(this.index)} is not analogue`);
  }

  checkHdmi(index = this.index, errno: 'ENODATA' | 'EINVAL' = 'ENODATA'): void {
    if (this.kindAt(index) !== 'hdmi')
      throw new ErrnoError(errno, `the ${this.word} ${this.nameOf(index)} is not HDMI`);
  }

  signalChanged(): void {
    for (const listener of this.listeners) listener();
  }

  /** Returns whether another one was current. */
  protected select(index: number): boolean {
    this.kindAt(index);
    if (index === this.index) return false;
    this.checkIdle('video', 'vbi', 'metadata');
    this.index = index;
    return true;
  }

  protected standardOperations(get: () => bigint, set: (id: bigint) => void): Operations {
    return {
      G_STD: () => {
        this.checkAnalogue('ENODATA');
        return { id: get() };
      },
      S_STD: ({ id }) => {
        this.checkAnalogue('ENODATA');
        if (id === get()) return;
        this.checkIdle('video', 'vbi');
        set(id);
        this.signalChanged();
      },
    };
  }

  /** The handlers that list, get and set the audio connectors. */
  protected audioHandlers(names: readonly string[], capability: number) {
    const list = ({ index }: { index: number }) => ({
      audio: { index, name: at(names, index, `audio ${this.word}`), capability },
    });
    const current = (index: number) => {
      this.checkAnalogue('EINVAL');
      return list({ index });
    };
    return {
      list,
      get: () => current(this.audio),
      set: ({ index }: { index: number }) => void (this.audio = current(index).audio.index),
    };
  }
}

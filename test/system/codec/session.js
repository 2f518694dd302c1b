// One handle of a codec, driven as Linux's dev-decoder and dev-encoder tell a program to.
import { BufferFlag, BufferType, CodecCommand, EventType, Memory, Poll, SelectionTarget } from '../../../dist/index.js';
import { outcome } from '../../support/server.js';

export const { VIDEO_OUTPUT_MPLANE: OUTPUT, VIDEO_CAPTURE_MPLANE: CAPTURE } = BufferType;
const BUFFERS = 6;
const NOW = { nonblocking: true };
const SECOND = 1_000_000_000n;
/** Milliseconds of silence that count as a hang. */
const PATIENCE = 30_000;

export class Session {
  /** Each is { data, number, flags, error, visible }. `number` is that of the input which gave it its timestamp. */
  frames = [];
  /** The numbers of the inputs that came back flagged as errors. */
  refused = [];
  /** A word for each event and LAST buffer. */
  story = [];
  isStopped = false;
  #free = [];
  #count = 0;
  #changed = false;

  static async decoder(rig, pixelFormat, raw = 'YU12') {
    const session = new Session(await rig.open('/dev/video0'), 'DECODER_CMD', raw);
    await session.file.ioctl('SUBSCRIBE_EVENT', { type: EventType.SOURCE_CHANGE });
    await session.startOutput({ pixelFormat });
    return session;
  }

  /** `prepare` is called with the file once its formats are set. */
  static async encoder(rig, pix, { path = '/dev/video1', controls = {}, prepare } = {}) {
    const session = new Session(await rig.open(path), 'ENCODER_CMD');
    await session.startOutput(pix);
    for (const [name, value] of Object.entries(controls)) await session.file.setControl(name, value);
    await prepare?.(session.file);
    await session.startCapture();
    return session;
  }

  constructor(file, commandName, raw) {
    Object.assign(this, { file, raw, command: (command) => file.ioctl(commandName, { command }) });
  }

  async startOutput(pix) {
    const { file } = this;
    await file.ioctl('SUBSCRIBE_EVENT', { type: EventType.EOS });
    this.input = (await file.ioctl('S_FMT', { format: { type: OUTPUT, pix } })).format.pix;
    await file.ioctl('REQBUFS', { type: OUTPUT, memory: Memory.MMAP, count: BUFFERS });
    await this.seek();
  }

  async seek() {
    for (const name of ['STREAMOFF', 'STREAMON']) await this.file.ioctl(name, { type: OUTPUT });
    this.#free = [...Array(BUFFERS).keys()];
  }

  async startCapture() {
    const { file, raw } = this;
    await file.streamOff();
    await file.requestBuffers(0);
    this.format = await (raw ? file.setFormat({ pixelFormat: raw }) : file.getFormat());
    if (raw) this.visible = (await file.ioctl('G_SELECTION', { type: CAPTURE, target: SelectionTarget.COMPOSE })).rect;
    await file.start({ buffers: BUFFERS });
    this.isStopped = this.#changed = false;
  }

  /** Input n has the timestamp of second n. */
  async feed(...inputs) {
    for (const data of inputs) {
      await this.until(() => this.#free.length > 0);
      const index = this.#free.shift();
      await this.file.writeBuffer({ type: OUTPUT, index }, data);
      const timestampNs = BigInt(this.#count++) * SECOND;
      await this.file.queueBuffer({ type: OUTPUT, index, planes: [{ bytesUsed: data.length }], timestampNs });
    }
  }

  /** Resolves to all frames so far. */
  async drain() {
    await this.command(CodecCommand.STOP);
    await this.until(() => this.isStopped && this.#free.length === BUFFERS);
    return this.frames;
  }

  async resume() {
    await this.command(CodecCommand.START);
    this.isStopped = false;
  }

  /** Takes what comes until `check` holds. It rejects with the handle's error. */
  async until(check) {
    for (const deadline = Date.now() + PATIENCE; await this.collect(), !check();) {
      if (Date.now() > deadline) throw new Error(`the codec hangs before ${check}`);
      // Until the capture queue streams, a poll for it would be an error at once.
      await this.file.poll(this.format ? Poll.IN | Poll.OUT | Poll.PRI : Poll.OUT | Poll.PRI, { timeoutMs: 1000 });
    }
  }

  /** Takes what has come. */
  async collect() {
    const { file } = this;
    const unlessEmpty = (error) => (['EAGAIN', 'EPIPE'].includes(error.errno) ? undefined : Promise.reject(error));
    for (let done; (done = await file.ioctl('DQBUF', { type: OUTPUT }, NOW).catch(unlessEmpty));) {
      this.#free.push(done.buffer.index);
      if (done.buffer.flags & BufferFlag.ERROR) this.refused.push(Number(done.buffer.timestampNs / SECOND));
    }
    await this.#takeEvents();
    for (let buffer; this.format && (buffer = await file.dequeueBuffer(NOW).catch(unlessEmpty));)
      await this.#take(buffer);
    if (this.#changed && (!this.format || this.isStopped)) await this.startCapture();
  }

  async #takeEvents() {
    for (let reply; (reply = await outcome(this.file.ioctl('DQEVENT', {}, NOW))) !== 'ENOENT';) {
      const isChange = reply.event.type === EventType.SOURCE_CHANGE;
      this.story.push(isChange ? 'SOURCE_CHANGE' : 'EOS');
      this.#changed ||= isChange;
    }
  }

  async #take({ index, flags, planes: [{ bytesUsed }], timestampNs }) {
    const { file, format, visible } = this;
    const error = (flags & BufferFlag.ERROR) !== 0;
    if (bytesUsed > 0 || error) {
      const bytes = await file.readBuffer({ index, length: bytesUsed });
      const data = visible && bytesUsed > 0 ? visibleOf(bytes, format, visible) : bytes;
      this.frames.push({ data, flags, error, visible, number: Number(timestampNs / SECOND) });
    }
    if (flags & BufferFlag.LAST) {
      await this.#takeEvents();
      this.story.push('LAST');
      this.isStopped = true;
    }
    await file.queueBuffer({ index, planes: [{}] });
  }
}

/** The visible samples of an NV12 or YU12 buffer, as YU12. */
function visibleOf(bytes, { pixelFormat, height: rows, planes: [{ bytesPerLine: stride }] }, { width, height }) {
  const part = (start, step, gap, shift) =>
    Array.from({ length: (height + shift) >> shift }, (_, y) =>
      bytes
        .subarray(start + y * step, start + y * step + gap * ((width + shift) >> shift))
        .filter((_, x) => x % gap === 0),
    );
  const chroma = (index) =>
    pixelFormat === 'NV12'
      ? part(stride * rows + index, stride, 2, 1)
      : part(stride * rows * (1 + index / 4), stride / 2, 1, 1);
  return Buffer.concat([...part(0, stride, 1, 0), ...chroma(0), ...chroma(1)]);
}

// A device with a media graph, by the names of its entities.
import { BusCode, LinkFlag, SubdevWhence } from '../../dist/index.js';

export class Board {
  /** Opens /dev/media0 and the node of each entity. */
  static async open(rig) {
    const board = new Board();
    const [{ nodes }] = await rig.devices();
    board.rig = rig;
    board.media = await rig.open('/dev/media0');
    board.entities = (await board.topology()).entities;
    const files = await Promise.all(nodes.map(async ({ name, path }) => [name, await rig.open(path)]));
    board.files = Object.fromEntries(files);
    return board;
  }

  topology() {
    return this.media.ioctl('MEDIA_IOC_G_TOPOLOGY');
  }

  id(name) {
    return this.entities.find((entity) => entity.name === name).id;
  }

  /** Sets the flags of the link from the source pad of one entity to the sink of another. */
  async link(from, to, flags = LinkFlag.ENABLED) {
    const { pads } = await this.media.ioctl('MEDIA_IOC_ENUM_LINKS', { entity: this.id(from) });
    const link = { source: pads.at(-1), sink: { entity: this.id(to), index: 0 }, flags };
    await this.media.ioctl('MEDIA_IOC_SETUP_LINK', { link });
  }

  async format(name, pad, which = SubdevWhence.ACTIVE) {
    return (await this.files[name].ioctl('SUBDEV_G_FMT', { which, pad })).format;
  }

  /** Changes what is given of a pad's format. */
  async setFormat(name, pad, changes, which = SubdevWhence.ACTIVE) {
    const format = { ...(await this.format(name, pad, which)), ...changes };
    return (await this.files[name].ioctl('SUBDEV_S_FMT', { which, pad, format })).format;
  }

  /** Makes the formats of the isp profile agree, from both sensors to all capture nodes. */
  async agree(size = { width: 160, height: 120 }) {
    for (const name of ['Sensor A', 'Sensor B', 'Debayer A', 'Debayer B']) {
      await this.setFormat(name, 0, { ...size, code: BusCode.SRGGB8_1X8 });
    }
    for (const name of ['RGB/YUV Input', 'Scaler']) await this.setFormat(name, 0, size);
    for (const name of ['Raw Capture 0', 'Raw Capture 1']) {
      await this.files[name].setFormat({ ...size, pixelFormat: 'RGGB' });
    }
    await this.files['RGB/YUV Capture'].setFormat(size);
    return this;
  }

  /** One frame from a capture node. */
  async frame(name = 'RGB/YUV Capture') {
    for await (const frame of this.files[name].frames({ frames: 1 })) return frame;
  }
}

/** The RGB3 pixel at a share of a frame's width and height. */
export function pixelAt({ data, format: { pix } }, x, y) {
  const offset = Math.floor(y * pix.height) * pix.bytesPerLine + Math.floor(x * pix.width) * 3;
  return [...data.subarray(offset, offset + 3)];
}

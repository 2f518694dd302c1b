import type { StreamSetting } from '../../../media/notation.js';

/** What `media-ctl -p` printed of one media device. A fact that the text lacks is undefined. */
export interface PrintedGraph {
  driver?: string | undefined;
  model?: string | undefined;
  serial?: string | undefined;
  busInfo?: string | undefined;
  hardwareRevision?: number | undefined;
  /** Of the driver, such as 6.12.3. */
  version?: string | undefined;
  /** In the order of their ids. */
  entities: PrintedEntity[];
  links: PrintedLink[];
  /** A sentence for each thing that could not be read, or had to be made up. */
  notes: string[];
}

export interface PrintedEntity {
  id: number;
  name: string;
  type: 'node' | 'subdev';
  /** As printed: V4L, Sensor, Lens, Flash, Decoder, Tuner, Unknown and so on. */
  subtype: string;
  /** MEDIA_ENT_FL_*. */
  flags: number;
  /** Its device file. */
  path?: string | undefined;
  pads: PrintedPad[];
  routes: PrintedRoute[];
  /** The text is an excerpt, in which only links name it. */
  inferred?: boolean;
}

export interface PrintedPad {
  /** MEDIA_PAD_FL_*. */
  flags: number;
  streams: PrintedStream[];
}

export interface PrintedStream extends StreamSetting {
  /** media-ctl had no name for its code, so `format.code` is a guess. */
  unknownCode?: boolean;
}

export interface PrintedRoute {
  sinkPad: number;
  sinkStream: number;
  sourcePad: number;
  sourceStream: number;
  /** V4L2_SUBDEV_ROUTE_FL_*. */
  flags: number;
}

export interface PrintedEnd {
  entity: PrintedEntity;
  pad: number;
}

export interface PrintedLink {
  source: PrintedEnd;
  sink: PrintedEnd;
  /** MEDIA_LNK_FL_*. */
  flags: number;
}

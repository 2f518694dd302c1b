import type { Notes, Profile } from './notes.js';

/** What the texts say of a USB camera's insides. Each may be empty. */
export interface UvcSource {
  /** Its `lsusb -v`. */
  readonly lsusb: readonly string[];
  /** Its `media-ctl -p`. */
  readonly mediaCtl: readonly string[];
  /** v4l2-ctl's lines from "Media Driver Info" to the end of "Entity Info". */
  readonly mediaInfo: readonly string[];
}

/** The parts of a clone that have a media graph. */
export const plugins: {
  /** The keys to lay over the profile of a uvcvideo camera. */
  uvc?: (source: UvcSource, notes: Notes) => Profile;
} = {};

import { ErrnoError, parseUnsigned, quote, type NodeOptions } from '../../../driver-kit/index.js';
import type { Loop } from './loop.js';
import { MOST_OPENERS } from './settings.js';

/** The release whose behaviour the driver follows. */
const VERSION = '0.15.4';
/** The module's options are lists, with a place for each device that it could make. */
const OTHER_DEVICES = 7;

/** The node's files in sysfs, and the module's. */
export function sysfsOf(loop: Loop): Pick<NodeOptions, 'attributes' | 'module'> {
  const { feed, settings } = loop;
  const constant = (value: string | number) => ({ show: () => value });
  return {
    attributes: {
      format: {
        show() {
          if (!loop.isClaimed() && !loop.keepsFormat) return '';
          const { pix, interval } = feed;
          const rate =
            interval.numerator === 1 ? interval.denominator : `${interval.denominator}/${interval.numerator}`;
          return `${pix.pixelFormat}:${pix.width}x${pix.height}@${rate}`;
        },
        store(text) {
          const [, frames, seconds = '1'] = /^@\s*(\d+)(?:\/\s*(\d+))?/.exec(text) ?? [];
          if (!frames) throw new ErrnoError('EINVAL', `expected a rate such as @30 or @30000/1001, not ${quote(text)}`);
          loop.setInterval({ numerator: Number(seconds) >>> 0, denominator: Number(frames) >>> 0 });
        },
      },
      buffers: { show: () => loop.bufferCount },
      max_openers: {
        show: () => loop.maxOpeners,
        store(text) {
          const most = parseUnsigned(text);
          if (most === undefined || most > MOST_OPENERS)
            throw new ErrnoError('EINVAL', `expected a number up to ${MOST_OPENERS}, not ${quote(text)}`);
          if (most < loop.openCount) throw new ErrnoError('EINVAL', `the node is open ${loop.openCount} times`);
          loop.maxOpeners = most;
        },
      },
      state: { show: () => (loop.isCamera ? 'capture' : 'output') },
    },
    module: {
      name: 'v4l2loopback',
      attributes: {
        version: constant(VERSION),
        refcnt: { show: () => loop.openCount },
        'parameters/debug': constant(0),
        'parameters/exclusive_caps': constant(`${settings.exclusiveCaps ? 'Y' : 'N'}${',N'.repeat(OTHER_DEVICES)}`),
        'parameters/max_buffers': constant(settings.maxBuffers),
        'parameters/max_height': constant(settings.maxHeight),
        'parameters/max_openers': constant(settings.maxOpeners),
        'parameters/max_width': constant(settings.maxWidth),
        'parameters/video_nr': constant(`-1${',-1'.repeat(OTHER_DEVICES)}`),
      },
    },
  };
}

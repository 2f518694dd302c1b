import type { Command } from 'commander';
import { printable } from '../../base/text.js';
import { count, rate, size } from '../arguments.js';
import { FrameWriter } from '../frame-writer.js';
import { addTargetOptions, untilInterrupted, withTarget, type TargetOptions } from '../target.js';

interface Options extends TargetOptions {
  output: string;
  size?: { width: number; height: number };
  format?: string;
  fps?: string;
  frames?: number;
}

export function register(program: Command): void {
  const command = program
    .command('capture')
    .description('save frames from a node')
    .argument('[node]', 'the node (default: /dev/video0, or else the first that captures)')
    .requiredOption('-o, --output <file>', '.png, .jpg, .y4m, or else raw frames; - is stdout')
    .option('--size <WxH>', 'the nearest size that the device has is used', size)
    .option('--format <fourcc>', 'the pixel format, such as YUYV or MJPG')
    .option('--fps <n>', 'the nearest rate that the device has is used', rate)
    .option('--frames <n>', 'how many; 0 goes on until Ctrl-C. Several stills get numbered files', count, 1);

  addTargetOptions(command).action(async (node: string | undefined, options: Options) => {
    const { output, format, fps, frames } = options;
    const writer = new FrameWriter(output, frames !== 1);
    const signal = untilInterrupted();
    let [expected, lost, what] = [0, 0, ''];
    try {
      await withTarget(options, async ({ rig }) => {
        for await (const frame of rig.capture(node, {
          ...options.size,
          pixelFormat: format,
          fps,
          frames,
          signal,
          buffers: 8,
        })) {
          const { pix } = frame.format;
          what = pix ? ` of ${pix.width}x${pix.height} ${pix.pixelFormat}` : '';
          lost += Math.max(frame.sequence - expected, 0);
          expected = frame.sequence + 1;
          await writer.write(frame);
        }
      });
    } catch (error) {
      if (!signal.aborted || writer.written === 0) throw error;
    } finally {
      await writer.close();
    }
    const total = `${writer.written} frame${writer.written === 1 ? '' : 's'}`;
    process.stderr.write(
      `Wrote ${total}${what} to ${output === '-' ? 'stdout' : printable(output)}${lost > 0 ? `; ${lost} lost` : ''}\n`,
    );
  });
}

// What each way into a program costs.
import { join } from 'node:path';
import { cli, output } from '../../test/support/programs.js';
import { compileProgram } from '../../test/system/bridge/linux.js';
import { medians, ratePast } from '../harness.js';

export async function interception() {
  const grab = await compileProgram('grab');
  const rig = join(import.meta.dirname, '../unpaced.yaml');
  const under = (way, args) =>
    output(process.execPath, [cli, 'run', '--rig', rig, '--intercept', way, '--', grab, ...args]);
  const micros = async (start, count) => 1e6 / (await ratePast((amount) => start(String(amount)), count));
  const bothWays = (measure) => medians({ libc: () => measure('libc'), syscalls: () => measure('syscalls') });

  const ioctl = await bothWays(async (way) => Number(await under(way, ['ioctl', '5000'])));
  const stream = await bothWays((way) => ratePast((count) => under(way, [String(count), '1920', '1080']), 400));
  const opening = (way, count) => () => micros((amount) => under(way, ['open', amount]), count);
  const open = await medians(
    {
      alone: () => micros((count) => output(grab, ['open', count]), 1_000_000),
      auto: opening('auto', 1_000_000),
      syscalls: opening('syscalls', 5000),
    },
    5,
  );
  const [files, alone] = ['opening and closing a file', { peer: 'without `v4l2d run`', theirs: open.alone }];
  return [
    {
      work: 'G_FMT by `--intercept syscalls`',
      unit: 'µs',
      ours: ioctl.syscalls,
      peer: 'by `libc`',
      theirs: ioctl.libc,
    },
    {
      work: '1080p YUYV by `--intercept syscalls`',
      unit: 'fps',
      ours: stream.syscalls,
      peer: 'by `libc`',
      theirs: stream.libc,
    },
    { work: `${files}, glibc program under \`auto\``, unit: 'µs', ours: open.auto, ...alone, atMost: 1.1 },
    { work: `${files}, by \`--intercept syscalls\``, unit: 'µs', ours: open.syscalls, ...alone },
  ];
}

import type { Command } from 'commander';
import type { Rig } from '../../client/index.js';
import { collect, count, duration } from '../arguments.js';
import { UsageError } from '../failure.js';
import { printLines } from '../output.js';
import { addRunningRigOptions, withRunningRig, type TargetOptions } from '../target.js';

const DEVICE = "a device's name or one of its nodes (default: the first)";

/** The commands that do one thing to a running rig. */
export function register(program: Command): void {
  const add = (name: string, description: string): Command =>
    addRunningRigOptions(program.command(name).description(description));

  add('unplug', 'pull a device out')
    .argument('[device]', DEVICE)
    .option('--forget', 'take it out of the rig for good')
    .action((device: string | undefined, options: TargetOptions & { forget?: true }) =>
      withRunningRig(options, (rig) => rig.unplug(device, { forget: options.forget })),
    );

  add('plug', 'plug a device back, or a new one in')
    .argument('[name]', 'the unplugged device (default: the first), or the name of the new one')
    .option('--profile <name|file>', 'make a new device from this profile', collect)
    .action(async (name: string | undefined, { profile: [profile, second] = [], ...options }: TargetOptions) => {
      if (second) throw new UsageError('plug takes one --profile');
      const device = await withRunningRig(options, (rig) => (profile ? rig.add({ profile, name }) : rig.plug(name)));
      printLines([`${device.name}: ${device.nodes.map(({ path }) => path).join(' ')}`]);
    });

  add('suspend', 'put a device to sleep')
    .argument('[device]', DEVICE)
    .action((device: string | undefined, options: TargetOptions) =>
      withRunningRig(options, (rig) => rig.suspend(device)),
    );

  add('resume', 'wake a device')
    .argument('[device]', DEVICE)
    .action((device: string | undefined, options: TargetOptions) =>
      withRunningRig(options, (rig) => rig.resume(device)),
    );

  add('trigger', 'let a triggered camera take frames')
    .argument('[device]', DEVICE)
    .option('--frames <n>', 'how many', count, 1)
    .action((device: string | undefined, options: TargetOptions & { frames: number }) =>
      withRunningRig(options, (rig) => rig.trigger(device, options.frames)),
    );

  add('signal', 'change or remove the signal at an HDMI input')
    .argument('<mode>', 'such as 1280x720p60, or none, or unstable')
    .argument('[device]', DEVICE)
    .action((mode: string, device: string | undefined, options: TargetOptions) =>
      withRunningRig(options, (rig) => rig.setSignal(mode, device)),
    );

  const driverActions: Record<string, [string, (rig: Rig, driver: string, device?: string) => Promise<unknown>]> = {
    bind: ["bind one of a device's drivers", (rig, driver, device) => rig.bind(driver, device)],
    unbind: ["unbind one of a device's drivers", (rig, driver, device) => rig.unbind(driver, device)],
    activate: [
      'start the stream of a driver that has no node',
      (rig, driver, device) => rig.setDriverActive(driver, true, device),
    ],
    deactivate: ['stop that stream', (rig, driver, device) => rig.setDriverActive(driver, false, device)],
  };
  for (const [name, [description, act]] of Object.entries(driverActions)) {
    add(name, description)
      .argument('<driver>', 'such as audio')
      .argument('[device]', DEVICE)
      .action(async (driver: string, device: string | undefined, options: TargetOptions) => {
        await withRunningRig(options, (rig) => act(rig, driver, device));
      });
  }

  add('advance', 'move a manual clock')
    .argument('<time>', 'such as 250ms or 1h', duration)
    .action(
      async (time: number, options: TargetOptions) => void (await withRunningRig(options, (rig) => rig.advance(time))),
    );
}

import { ErrnoError, messageOf } from '../../base/errors.js';
import { startFfmpeg } from '../video/ffmpeg.js';

/** What the ffmpeg on this machine can do. */
export interface Abilities {
  readonly encoders: ReadonlySet<string>;
  readonly decoders: ReadonlySet<string>;
  /** The options that pass each frame on once. Their name changed in 5.1. */
  readonly passthrough: readonly string[];
}

let known: Promise<Abilities> | undefined;

/** ffmpeg is asked until it has answered once. `purpose` says, for the error, what needs it. */
export function ffmpegAbilities(purpose: string): Promise<Abilities> {
  return (known ??= ask(purpose).catch((error: unknown) => {
    known = undefined;
    throw new ErrnoError('ENODEV', messageOf(error));
  }));
}

async function ask(purpose: string): Promise<Abilities> {
  const answer = async (...options: string[]): Promise<string> => {
    const { output, stop } = startFfmpeg(options, purpose);
    return Buffer.concat(await output.rest().finally(stop)).toString();
  };
  const [codecs, help] = await Promise.all([answer('-codecs'), answer('-h', 'long')]);
  // A row has flags, a codec's name, and its coders in brackets unless the only one has the same name.
  const coders = (flags: RegExp, word: string): Set<string> =>
    new Set(
      codecs
        .split('\n')
        .filter((row) => flags.test(row))
        .flatMap(
          (row) => new RegExp(`\\(${word}: (.*?) ?\\)`).exec(row)?.[1]?.split(' ') ?? row.split(/ +/, 3).slice(2),
        ),
    );
  return {
    decoders: coders(/^ D.V/, 'decoders'),
    encoders: coders(/^ .EV/, 'encoders'),
    passthrough: [/^-fps_mode\b/m.test(help) ? '-fps_mode' : '-vsync', 'passthrough'],
  };
}

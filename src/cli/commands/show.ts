import { existsSync } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { InvalidArgumentError, Option, type Command } from 'commander';
import { hasErrno, quote } from '../../base/errors.js';
import type { Showable, ShowOptions, SourceDescription } from '../../client/index.js';
import { UsageError } from '../failure.js';
import { printLines } from '../output.js';
import { addRunningRigOptions, withRunningRig, type TargetOptions } from '../target.js';

type Options = TargetOptions &
  ShowOptions &
  Pick<SourceDescription, 'pattern' | 'qr' | 'text' | 'chessboard'> & {
    barcode?: string;
    position?: string[];
    rotation?: number[];
  };

export function register(program: Command): void {
  const command = program
    .command('show')
    .description('change what a camera sees, and print the first sequence number that has it')
    .argument('[file...]', 'a picture, footage, a folder or several pictures; "-" reads a file from standard input')
    .option('--device <name>', "a device's name or one of its nodes (default: the first with a picture)")
    .option('--pattern <name>', 'a test pattern, such as smpte')
    .option('--qr <text>', 'a QR code')
    .option('--barcode <type:text>', 'a bar code, such as ean13:590123412345')
    .option('--text <text>', 'text, as large as fits')
    .option('--chessboard <corners>', 'a chessboard, by its inner corners, such as 9x6')
    .addOption(
      new Option('--fit <mode>', 'for a picture of another shape (default: contain)').choices([
        'contain',
        'cover',
        'stretch',
      ]),
    )
    .option(
      '--background <colour>',
      'around the picture and behind its transparent parts: black, white, grey or #rrggbb',
    )
    .option('--duration <time>', 'of each picture of a folder or a list (default: 1s)')
    .option('--start <time>', 'how far into footage or a list to start')
    .addOption(new Option('--end <mode>', 'what follows the last frame (default: loop)').choices(['loop', 'hold']))
    .optionsGroup('For a camera with optics:')
    .option('--light <lux>', 'the light on the scene, at first 500', numberOf)
    .option('--temperature <kelvins>', 'the colour of the light, at first 5000', numberOf)
    .option('--size <length>', "the picture's width, such as 30cm (default: it fills the view)")
    .option('--square <length>', "the side of a chessboard's square, such as 25mm")
    .option('--distance <length>', 'how far ahead the picture stands (default: 1m)')
    .option('--position <x,y,z>', "the picture's centre, in metres to the right, down and ahead", threeOf)
    .option('--rotation <x,y,z>', 'turns the picture about this axis, by its length in degrees', (text) =>
      threeOf(text).map(numberOf),
    )
    .optionsGroup('Options:');

  addRunningRigOptions(command).action(async (files: string[], options: Options) => {
    const { device, fit, background, duration, start, end } = options;
    const { light, temperature, size, square, distance, position, rotation } = options;
    const staging = {
      light,
      temperature,
      size,
      square,
      distance,
      pose: (position ?? rotation) && { position, rotation },
    };
    const picture = await pictureOf(files, options);
    const sequence = await withRunningRig(options, (rig) =>
      rig.show(picture, { device, fit, background, duration, start, end, ...staging }).catch((error: unknown) => {
        // The server may have a file that we do not, so it is asked first.
        const missing = files.find((file) => file !== '-' && !existsSync(file));
        const isInvalid = hasErrno(error, 'EINVAL') && error.reason === 'INVALID_FILE';
        throw missing !== undefined && isInvalid ? new UsageError(`there is no file ${quote(missing)}`) : error;
      }),
    );
    printLines([String(sequence)]);
  });
}

async function pictureOf(
  files: readonly string[],
  { pattern, qr, text, chessboard, barcode }: Options,
): Promise<Showable> {
  const drawn = { pattern, qr, text, chessboard, barcode: barcode === undefined ? undefined : barcodeOf(barcode) };
  if (files.length === 0) return drawn;
  const [other] = Object.entries(drawn).find(([, value]) => value !== undefined) ?? [];
  if (other) throw new UsageError(`give a file or --${other}, not both`);
  if (files.length > 1) return files;
  return files[0] === '-' ? buffer(process.stdin) : { file: files[0] };
}

function barcodeOf(given: string): SourceDescription['barcode'] {
  const [, type, text] = /^([\w-]+):(.+)$/s.exec(given) ?? [];
  if (text === undefined)
    throw new UsageError('--barcode takes TYPE:TEXT, such as ean13:590123412345 or code128:hello');
  return { type, text };
}

function numberOf(text: string): number {
  if (text.trim() === '' || !Number.isFinite(Number(text))) throw new InvalidArgumentError('Expected a number.');
  return Number(text);
}

function threeOf(text: string): string[] {
  const parts = text.split(',');
  if (parts.length !== 3) throw new InvalidArgumentError('Expected three values, such as 0,0,0.5.');
  return parts;
}

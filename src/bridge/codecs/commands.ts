import { decoderCommand, encoderCommand } from '../structs/commands.js';
import { direct } from './codec.js';

export const commandCodecs = [
  direct('encoderCommand', encoderCommand),
  direct('tryEncoderCommand', encoderCommand),
  direct('decoderCommand', decoderCommand),
  direct('tryDecoderCommand', decoderCommand),
];

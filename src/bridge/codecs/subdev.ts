import * as c from '../structs/subdev.js';
import { direct } from './codec.js';

export const subdevCodecs = [
  direct('querySubdevCapabilities', c.capability),
  direct('getClientCapabilities', c.clientCapability),
  direct('setClientCapabilities', c.clientCapability),
  direct('enumBusCodes', c.busCodes),
  direct('enumPadFrameSizes', c.frameSizes),
  direct('enumPadFrameIntervals', c.frameIntervals),
  direct('getPadFormat', c.format),
  direct('setPadFormat', c.format),
  direct('getPadFrameInterval', c.frameInterval),
  direct('setPadFrameInterval', c.frameInterval),
  direct('getPadSelection', c.selection),
  direct('setPadSelection', c.selection),
  direct('getPadCrop', c.crop),
  direct('setPadCrop', c.crop),
];

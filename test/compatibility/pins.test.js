import { testPins } from './pins.js';

// The whole grid is in test/system/compatibility.
testPins('keep their nodes and numbers, and their bytes in every format and in every pattern', 33);

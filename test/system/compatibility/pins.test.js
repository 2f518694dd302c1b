import { testPins } from '../../compatibility/pins.js';

testPins('keep the bytes of every pattern in every format');

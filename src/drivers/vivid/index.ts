import { defineDriver } from '../../driver-kit/index.js';
import { assembleCard } from './card.js';
import { Chassis } from './chassis.js';
import { vividSettings } from './settings.js';

/** A test-pattern card that stands in for Linux's vivid. */
export const vivid = defineDriver({
  name: 'vivid',
  settings: vividSettings,

  probe({ device, pictures }, settings) {
    // As on Linux, the number in bus_info is also in the names of the nodes and the connectors.
    assembleCard(new Chassis(device, pictures, settings, /\d{3}$/.exec(device.busInfo)?.[0] ?? '000'));
  },
});

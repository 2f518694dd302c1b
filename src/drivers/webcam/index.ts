import { defineDriver } from '../../driver-kit/index.js';
import { addCameraNode } from './camera-node.js';
import { addMetadataNode } from './metadata.js';
import { webcamSettings } from './settings.js';

/** A camera with listed formats, sizes, rates and controls. It behaves as uvcvideo does, and runs every clone. */
export const webcam = defineDriver({
  name: 'webcam',
  settings: webcamSettings,

  probe(context, settings) {
    const main = addCameraNode(context, settings, settings);
    for (const node of settings.moreNodes) addCameraNode(context, settings, node);
    const { metadata } = settings;
    if (metadata && !metadata.sameNode)
      main.describeOn(addMetadataNode(context.device, metadata, () => main.interval()));
  },
});

import { defineDriver } from '../../driver-kit/index.js';
import { addCameraNode } from './camera-node.js';
import { addMetadataNode } from './metadata.js';
import { webcamSettings } from './settings.js';

/** A camera with listed formats, sizes, rates and controls. It behaves as uvcvideo does, and runs every clone. */
export const webcam = defineDriver({
  name: 'webcam',
  settings: webcamSettings,

  probe(context, settings) {
    // As on uvcvideo, each metadata node follows its video node. The only one of a device comes last.
    const isPaired = settings.moreNodes.some(({ metadata }) => metadata);
    const last: (() => void)[] = [];
    for (const node of [settings, ...settings.moreNodes]) {
      const camera = addCameraNode(context, settings, node);
      const { metadata } = node;
      if (!metadata || metadata.sameNode) continue;
      const add = (): void => camera.describeOn(addMetadataNode(context.device, metadata, () => camera.interval()));
      if (isPaired) add();
      else last.push(add);
    }
    for (const add of last) add();
  },
});

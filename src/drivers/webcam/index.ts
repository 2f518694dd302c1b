import { defineDriver } from '../../driver-kit/index.js';
import { addCameraNode } from './camera-node.js';
import { addMetadataNode } from './metadata.js';
import { webcamSettings } from './settings.js';
import { UvcFunction } from './uvc/index.js';

/** A camera with listed formats, sizes, rates and controls. It behaves as uvcvideo does, and runs every clone. */
export const webcam = defineDriver({
  name: 'webcam',
  settings: webcamSettings,

  probe(context, settings) {
    const { device } = context;
    const all = [settings, ...settings.moreNodes];
    const latency = settings.controlLatency;
    const uvc = settings.uvc && new UvcFunction(device, settings.uvc, { streams: all.length, latency });
    // As on uvcvideo, each metadata node follows its video node. The only one of a device comes last.
    const isPaired = settings.moreNodes.some(({ metadata }) => metadata);
    const last: (() => void)[] = [];
    const streams = all.map((node, index) => {
      const camera = addCameraNode(context, settings, node, uvc && ((controls) => uvc.partOf(index, controls)));
      const nodes = [camera.node];
      const { metadata } = node;
      if (!metadata || metadata.sameNode) return nodes;
      const add = (): void => {
        const added = addMetadataNode(device, metadata, () => camera.interval(), camera.node.options.card);
        camera.describeOn(added.stream);
        nodes.push(added.node);
      };
      if (isPaired) add();
      else last.push(add);
      return nodes;
    });
    for (const add of last) add();
    uvc?.register(streams);
    return { release: () => uvc?.release() };
  },
});

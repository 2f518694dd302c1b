import { Inputs } from './capture/inputs.js';
import { VideoCapture } from './capture/video.js';
import type { Chassis } from './chassis.js';
import { metadataCapture, metadataOutput } from './data/metadata.js';
import { touchNode } from './data/touch.js';
import { Vbi } from './data/vbi.js';
import { Outputs } from './output/outputs.js';
import { VideoOutput } from './output/video.js';
import { Air } from './radio/air.js';
import { receiverNode } from './radio/receiver.js';
import { sdrNode } from './radio/sdr.js';
import { transmitterNode } from './radio/transmitter.js';

/** Makes the nodes that the profile asks for, in Linux's order. The video hardware is there even without its nodes. */
export function assembleCard(chassis: Chassis): void {
  const outputs = new Outputs(chassis);
  const inputs = new Inputs(chassis, outputs);
  const output = new VideoOutput(chassis, outputs);
  const capture = new VideoCapture(chassis, inputs, output);
  const vbi = new Vbi(chassis, capture, output);
  const air = new Air(chassis);
  const nodes = [
    chassis.has('video-capture') && capture.node(),
    chassis.has('video-output') && output.node(),
    chassis.has('raw-vbi-capture', 'sliced-vbi-capture') && vbi.captureNode(),
    chassis.has('raw-vbi-output', 'sliced-vbi-output') && vbi.outputNode(),
    chassis.has('sdr') && sdrNode(chassis),
    chassis.has('radio-receiver') && receiverNode(chassis, air),
    chassis.has('radio-transmitter') && transmitterNode(chassis, air),
    chassis.has('metadata-capture') && metadataCapture(chassis, capture),
    chassis.has('metadata-output') && metadataOutput(chassis, capture, output),
    chassis.has('touch') && touchNode(chassis),
  ];
  chassis.register(nodes.filter((node) => node !== false));
}

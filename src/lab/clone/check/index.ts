/** Runs a clone, and compares its answers with the texts. */
import type { Device } from '../../../core/device.js';
import { Lab } from '../../lab.js';
import { nameOf, type NodeFacts } from '../facts.js';
import type { Clone, ClonedDevice } from '../index.js';
import { compare } from './compare.js';
import { survey } from './survey.js';

/** Adds each difference to the clone's notes. It throws what `v4l2d check` would, if a device cannot be plugged in. */
export async function checkClone({ devices }: Clone): Promise<void> {
  for (const cloned of devices) {
    const lab = await Lab.open(
      {},
      { name: 'the clone', text: JSON.stringify({ devices: [{ profile: cloned.profile }] }) },
    );
    try {
      for (const device of lab.rig('').machine.devices) await checkDevice(cloned, device);
    } finally {
      await lab.close();
    }
  }
}

async function checkDevice({ nodes, isBoard, notes }: ClonedDevice, device: Device): Promise<void> {
  if (nodes.length === 0) return;
  const answers: NodeFacts[] = [];
  for (const node of device.nodes) if (node.kind === 'video') answers.push(await survey(node));
  const same = (subject: string, text: NodeFacts) => (clone: NodeFacts) =>
    text.facts.has(subject) && clone.get(subject) === text.get(subject);
  for (const [index, text] of nodes.entries()) {
    if (!text) continue;
    const clone = isBoard
      ? (answers.find(same('Entity Info: Name', text)) ??
        answers.find(({ number }) => number === text.number) ??
        answers[0])
      : answers[index];
    const where =
      nodes.filter((node) => node?.isDescribed).length > 1 && text.number !== undefined ? `${nameOf(text)}: ` : '';
    if (!clone) notes.differ(`${nameOf(text)} is not in the clone.`);
    for (const sentence of clone ? compare(text, clone) : [])
      notes.differ(sentence.startsWith('The clone has no media') ? sentence : where + sentence);
  }
}

// Reads the files that `rig.report` writes, without a browser.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import sharp from 'sharp';
import { scratch } from './programs.js';

/** The data of a report, and its whole text as `html`. */
export function readReport(path) {
  const html = readFileSync(path, 'utf8');
  return { ...JSON.parse(/<script type="application\/json" id="report">(.*?)<\/script>/s.exec(html)[1]), html };
}

export async function reportOf(rig, options) {
  const path = join(scratch(), 'new folder', 'report.html');
  await rig.report(path, options);
  return readReport(path);
}

/** Which of red, green and blue are bright in a thumbnail: '100' is red. */
export async function colourOf({ picture }) {
  const { channels } = await sharp(Buffer.from(picture.split(',')[1], 'base64')).stats();
  return channels.map(({ mean }) => Number(mean > 128)).join('');
}

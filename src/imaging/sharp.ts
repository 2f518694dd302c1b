import type Sharp from 'sharp';
import { Rotation } from '../base/rotation.js';

/** For opening pictures. libvips runs on Node's four threads, which streams need too. */
export const openings = new Rotation(2);

let loading: Promise<typeof Sharp> | undefined;

/** libvips, loaded at its first use. Its own cache is off: it would keep pictures that have been replaced. */
export function loadSharp(): Promise<typeof Sharp> {
  return (loading ??= import('sharp').then(({ default: sharp }) => {
    sharp.cache(false);
    return sharp;
  }));
}

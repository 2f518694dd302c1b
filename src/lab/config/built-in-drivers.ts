import type { Driver } from '../../driver-kit/driver.js';

/** By name. Each is loaded when a profile first asks for it. */
export const builtInDrivers: Readonly<Record<string, () => Promise<Driver>>> = {
  board: async () => (await import('../../drivers/board/index.js')).board,
  codec: async () => (await import('../../drivers/codec/index.js')).codec,
  hdmi: async () => (await import('../../drivers/hdmi/index.js')).hdmi,
  isp: async () => (await import('../../drivers/isp/index.js')).isp,
  loopback: async () => (await import('../../drivers/loopback/index.js')).loopback,
  minimal: async () => (await import('../../drivers/minimal/index.js')).minimal,
  scaler: async () => (await import('../../drivers/scaler/index.js')).scaler,
  sdr: async () => (await import('../../drivers/sdr/index.js')).sdr,
  'tv-stick': async () => (await import('../../drivers/tv-stick/index.js')).tvStick,
  v4l2loopback: async () => (await import('../../drivers/loopback/v4l2loopback/index.js')).v4l2loopback,
  vim2m: async () => (await import('../../drivers/vim2m/index.js')).vim2m,
  vivid: async () => (await import('../../drivers/vivid/index.js')).vivid,
  webcam: async () => (await import('../../drivers/webcam/index.js')).webcam,
};

export function loadBuiltInDrivers(): Promise<Driver[]> {
  return Promise.all(Object.values(builtInDrivers).map((load) => load()));
}

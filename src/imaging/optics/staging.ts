/** Where things stand, and how they are lit. Lengths are in metres. The axes are OpenCV's: x right, y down, z ahead. */

export type Vector = readonly [x: number, y: number, z: number];

export interface Pose {
  readonly position?: Vector | undefined;
  /** About this axis, by its length in degrees. */
  readonly rotation?: Vector | undefined;
}

/** What only a camera with optics sees of a scene. */
export interface Staging {
  /** In lux. */
  readonly light?: number | undefined;
  /** Of the light, in kelvins. */
  readonly temperature?: number | undefined;
  /** The picture's width. */
  readonly size?: number | undefined;
  /** Where a picture with no position stands, and from where one with no size fills the view. */
  readonly distance?: number | undefined;
  /** Of the picture's centre. */
  readonly pose?: Pose | undefined;
}

export const DEFAULT_LIGHT = 500;
export const DEFAULT_TEMPERATURE = 5000;
export const DEFAULT_DISTANCE = 1;

/** The staging with the given keys replaced. A new distance moves the picture back onto the z axis. */
export function restaged(old: Staging = {}, changes: Staging = {}): Staging {
  const { light = old.light, temperature = old.temperature, size = old.size, distance = old.distance } = changes;
  const position = changes.pose?.position ?? (changes.distance === undefined ? old.pose?.position : undefined);
  const rotation = changes.pose?.rotation ?? old.pose?.rotation;
  return { light, temperature, size, distance, pose: (position ?? rotation) && { position, rotation } };
}

/** What stays when the picture is replaced. */
export function lightingOf({ light, temperature }: Staging = {}): Staging {
  return { light, temperature };
}

export function centreOf({ pose, distance = DEFAULT_DISTANCE }: Staging = {}): Vector {
  return pose?.position ?? [0, 0, distance];
}

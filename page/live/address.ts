/** What follows the # in the page's address: `rig-3`, `rig-3/device/front` or `rig-3/trace`. */

const DEFAULT_RIG = 1;

export interface Address {
  readonly rig: number;
  /** The id of the element to jump to. */
  readonly place: string | undefined;
}

export function currentAddress(): Address {
  const [, rig = DEFAULT_RIG, place] = /^#rig-(\d{1,15})(?:\/(.+))?$/.exec(location.hash) ?? [];
  return { rig: Number(rig), place };
}

export function linkTo(rig: number, place?: string): string {
  return place ? `#rig-${rig}/${place}` : `#rig-${rig}`;
}

export function placeOf(device: string): string {
  // Half of a surrogate pair cannot be encoded.
  return `device/${encodeURIComponent(device.replace(/\p{Cs}/gu, '\ufffd'))}`;
}

/** Moves the focus too, so that the keyboard goes on from there. */
export function jumpTo(place: string): void {
  const element = document.getElementById(place);
  element?.scrollIntoView();
  element?.focus({ preventScroll: true });
}

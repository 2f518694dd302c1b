import type { NodeFacts } from '../facts.js';
import type { Notes, Profile } from '../notes.js';

/** The keys that every profile has: what the device is called, and where it is plugged in. */
export function cloneIdentity(nodes: readonly NodeFacts[], { assume }: Notes): Profile {
  const fact = (subject: string): string | undefined =>
    nodes.map((node) => node.get(subject)?.replace(/\p{Cc}/gu, '')).find((value) => value !== undefined);
  const busInfo = fact('Bus info') || undefined;
  const [vendorId, productId] = [fact('USB: idVendor'), fact('USB: idProduct')];
  const isUsb = busInfo?.startsWith('usb-') ?? vendorId !== undefined;
  const driverName = fact('Driver name') || (isUsb ? 'uvcvideo' : undefined);
  const printedCard = fact('Card type') || (driverName === 'uvcvideo' ? fact('Media Driver Info: Model') : undefined);
  const card =
    printedCard || (vendorId ? uvcName(nodes, fact('USB: iProduct'), `${vendorId}:${productId}`) : 'Cloned Camera');

  if (!printedCard && vendorId) assume(`The name is the one that uvcvideo gives: ${card}.`);
  const madeUp = [!printedCard && !vendorId && 'name', !driverName && 'driver', !busInfo && 'bus'].filter(Boolean);
  if (madeUp.length > 0) assume(`These are not in the text, so they are made up: the ${madeUp.join(', the ')}.`);
  if (isUsb && !fact('Driver name')) assume('The text names no driver, so it is uvcvideo.');
  if (isUsb && !vendorId) assume('The text has no USB ids: give the output of lsusb too, if a program looks for them.');
  const usb = {
    vendorId: vendorId && `0x${vendorId}`,
    productId: productId && `0x${productId}`,
    manufacturer: fact('USB: iManufacturer'),
    product: fact('USB: iProduct'),
    serial: fact('USB: iSerial') ?? fact('Media Driver Info: Serial'),
    port: /-(\d{1,3}(\.\d{1,3}){0,3})$/.exec(busInfo ?? '')?.[1],
  };
  return {
    driverName: driverName?.slice(0, 64),
    driverVersion: fact('Driver version'),
    card: card.slice(0, 64),
    busInfo: busInfo?.slice(0, 64),
    usb: isUsb ? usb : undefined,
  };
}

/** The product's name, and after it the function's if that has one. */
function uvcName(nodes: readonly NodeFacts[], product: string | undefined, ids: string): string {
  const name = [product || `UVC Camera (${ids})`, nodes.map((node) => node.function).find(Boolean)];
  return name.filter(Boolean).join(': ').slice(0, 31);
}

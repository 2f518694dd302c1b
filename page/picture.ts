import { h, patch, type Child } from './dom.js';
import { ask, messageOf, pause } from './server.js';

const FRAME_MS = 100;
const RETRY_MS = 500;

const captions: Record<string, string> = {
  stream: "The stream's latest frame",
  preview: 'A preview, drawn for this page alone',
};

const playing = new WeakSet<Element>();

export function picture(rig: number, node: string): Child {
  const own = (figure: Element): void => {
    if (!playing.has(figure)) void play(figure, rig, node);
    playing.add(figure);
  };
  return h('figure.picture', { own });
}

/** Asks for one picture at a time, and only while it can be seen. */
async function play(figure: Element, rig: number, node: string): Promise<void> {
  const show = (caption: string, problem = ''): void =>
    patch(figure, [
      h(
        'div.screen',
        {},
        h('canvas', { role: 'img', 'aria-label': `The picture of ${node}`, hidden: problem !== '' }),
        problem && h('p', {}, problem),
      ),
      h('figcaption.note', {}, caption),
    ]);
  show('Loading');
  while (figure.isConnected) {
    const rest = pause(FRAME_MS);
    try {
      if (isInSight(figure)) {
        const response = await ask('picture', { rig, node });
        paint(figure.querySelector('canvas'), await createImageBitmap(await response.blob()));
        show(captions[response.headers.get('x-picture') ?? ''] ?? '');
      }
    } catch (error) {
      show('No picture', messageOf(error));
      await pause(RETRY_MS);
    }
    await rest;
  }
}

function paint(canvas: HTMLCanvasElement | null, bitmap: ImageBitmap): void {
  const { width, height } = bitmap;
  if (canvas) Object.assign(canvas, { width, height }).getContext('2d')?.drawImage(bitmap, 0, 0);
  bitmap.close();
}

function isInSight(element: Element): boolean {
  if (document.hidden || element.closest('details:not([open])')) return false;
  const { top, bottom } = element.getBoundingClientRect();
  return bottom > -innerHeight / 2 && top < innerHeight * 1.5;
}

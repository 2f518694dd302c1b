import type { ComponentChildren } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { useRig } from './rig-context.js';
import { ask, messageOf, pause } from './server.js';

const FRAME_MS = 100;
const RETRY_MS = 250;
const PATIENCE_MS = 10_000;
/** A browser has six connections to a server. Slow pictures must leave some for the state and for changes. */
const MOST_AT_ONCE = 3;

const captions: Record<string, string> = {
  stream: "The stream's latest frame",
  flagged: "The stream's latest frame",
  preview: 'A preview, drawn for this page alone',
};

interface Props {
  readonly path: string;
  /** What follows the caption. */
  readonly children?: ComponentChildren;
}

/** What a video node has in it. It asks for one picture at a time, and only while it can be seen. */
export function Picture({ path, children }: Props) {
  const { id: rig, isStale } = useRig();
  const screen = useRef<HTMLDivElement>(null);
  const canvas = useRef<HTMLCanvasElement>(null);
  /** Of the last picture that came, as the server names it. */
  const [origin, setOrigin] = useState('');
  const [failure, setFailure] = useState('');
  useEffect(() => {
    let isPlaying = !isStale;
    const play = async (): Promise<void> => {
      while (isPlaying) {
        const rest = pause(FRAME_MS);
        try {
          if (isInSight(screen.current)) {
            const { headers, content } = await inTurn(() =>
              ask('picture', { rig, node: path }, { patienceMs: PATIENCE_MS }),
            );
            paint(canvas.current, await createImageBitmap(content));
            setOrigin(headers.get('x-picture') ?? '');
            setFailure('');
          }
        } catch (error) {
          setFailure(messageOf(error));
          await pause(RETRY_MS);
        }
        await rest;
      }
    };
    void play();
    return () => void (isPlaying = false);
  }, [rig, path, isStale]);
  const problem = isStale ? 'no answer' : failure;
  // A screen that has had a picture keeps its size, so that the page does not jump at each bad frame.
  return (
    <figure>
      <div class={problem && !origin ? 'screen blank' : 'screen'} ref={screen}>
        <canvas ref={canvas} role="img" aria-label={`The picture of ${path}`} hidden={problem !== ''} />
        {problem ? <p>{problem}</p> : origin === 'flagged' && <strong class="flag">Flagged as an error</strong>}
      </div>
      <figcaption>
        <span class="note">{problem ? 'No picture' : (captions[origin] ?? 'Loading')}</span>
        {children}
      </figcaption>
    </figure>
  );
}

let running = 0;
const waiting: (() => void)[] = [];

async function inTurn<T>(work: () => Promise<T>): Promise<T> {
  if (running < MOST_AT_ONCE) running++;
  else await new Promise<void>((resolve) => waiting.push(resolve));
  try {
    return await work();
  } finally {
    const next = waiting.shift();
    if (next) next();
    else running--;
  }
}

function paint(canvas: HTMLCanvasElement | null, bitmap: ImageBitmap): void {
  const { width, height } = bitmap;
  if (canvas) Object.assign(canvas, { width, height }).getContext('2d')?.drawImage(bitmap, 0, 0);
  bitmap.close();
}

function isInSight(element: Element | null): boolean {
  if (!element || document.hidden) return false;
  const { top, bottom } = element.getBoundingClientRect();
  return bottom > -innerHeight / 2 && top < innerHeight * 1.5;
}

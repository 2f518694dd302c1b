/** Shares the event loop among those who have work for it, so that timers and sockets never wait long. */
import { Lines } from './lines.js';

/** How long work may go on before the loop comes round. */
const SLICE_MS = 4;
/** The most waiting steps in a slice. Each has an immediate of its own, so that what it starts is timed with it. */
const STEPS = 64;

type Step = () => void;

const lines = new Lines<Step>();
let sliceEnd: number | undefined;
let isDraining = false;
/** Someone has been told to go on, and has yet to. Others that were woken with it would all find the time unspent. */
let isResuming = false;

/** Runs `step` now, if there is time left and its owner has nothing waiting. Else it runs in its owner's turn. */
export function inTurn(owner: object, step: Step): void {
  if (mayGoOn(owner)) step();
  else enqueue(owner, step);
}

/** Await it between the steps of long work. It is undefined where the work may go straight on. */
export function turnOf(owner: object): Promise<void> | undefined {
  if (isResuming || !mayGoOn(owner)) return new Promise((resolve) => enqueue(owner, resolve));
  isResuming = true;
  void Promise.resolve().then(() => (isResuming = false));
  return undefined;
}

/** Starts the work for each item in `owner`'s turns, without waiting for the one before, and then waits for all. */
export async function inTurns<T>(owner: object, items: Iterable<T>, work: (item: T) => Promise<void>): Promise<void> {
  const started: Promise<void>[] = [];
  for (const item of items) {
    await turnOf(owner);
    const promise = work(item);
    started.push(promise);
    // What it does at once is timed with it. One that waits for something else holds nothing up.
    await Promise.race([promise.catch(() => undefined), new Promise((resolve) => process.nextTick(resolve))]);
  }
  await Promise.all(started);
}

function mayGoOn(owner: object): boolean {
  if (lines.has(owner)) return false;
  if (sliceEnd !== undefined) return performance.now() < sliceEnd;
  sliceEnd = performance.now() + SLICE_MS;
  if (!isDraining) setImmediate(endSlice);
  return true;
}

function enqueue(owner: object, step: Step): void {
  lines.push(owner, step);
  if (!isDraining) drain();
}

function drain(): void {
  isDraining = true;
  setImmediate(() => (sliceEnd = performance.now() + SLICE_MS));
  for (let count = 0; count < STEPS; count++) setImmediate(takeStep, count === 0);
  setImmediate(() => {
    isDraining = false;
    endSlice();
  });
}

function endSlice(): void {
  if (isDraining) return;
  sliceEnd = undefined;
  if (!lines.isEmpty) drain();
}

function takeStep(isFirst: boolean): void {
  if (!lines.isEmpty && (isFirst || performance.now() < (sliceEnd ?? 0))) lines.shift()?.();
}

const FOCUSABLE = ':is(a[href], button, input, select, textarea, summary):not(:disabled, [hidden])';

/**
 * When what has the focus goes, as a removed fault's button or an unplugged node's slider does, the focus moves to its
 * nearest neighbour. A browser would drop it on the body.
 */
export function keepFocusNear(root: HTMLElement): void {
  let focused: Element | undefined;
  let neighbours: Neighbour[] = [];
  root.addEventListener('focusin', ({ target }) => {
    focused = target as Element;
    neighbours = neighboursOf(focused, root);
  });
  new MutationObserver(() => {
    if (!focused) return;
    if (focused.isConnected) return void (neighbours = neighboursOf(focused, root));
    focused = undefined;
    if (document.activeElement !== document.body) return;
    for (const { element, side } of neighbours) {
      const inside = [element, ...element.querySelectorAll(FOCUSABLE)].filter(canTakeFocus);
      const heir = inside.at(side === 'after' ? 0 : -1);
      if (heir) return heir.focus({ preventScroll: true });
    }
  }).observe(root, { childList: true, subtree: true });
}

interface Neighbour {
  readonly element: Element;
  readonly side: 'before' | 'after';
}

/** The siblings next to an element and to each of its ancestors, and those ancestors, from the nearest. */
function neighboursOf(start: Element, root: Element): Neighbour[] {
  const found: Neighbour[] = [];
  for (let at: Element | null = start; at && at !== root; at = at.parentElement) {
    if (at.nextElementSibling) found.push({ element: at.nextElementSibling, side: 'after' });
    if (at.previousElementSibling) found.push({ element: at.previousElementSibling, side: 'before' });
    if (at.parentElement) found.push({ element: at.parentElement, side: 'after' });
  }
  return found;
}

function canTakeFocus(element: Element): element is HTMLElement {
  return element.isConnected && element.matches(FOCUSABLE) && element.getClientRects().length > 0;
}

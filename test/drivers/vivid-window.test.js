import assert from 'node:assert/strict';
import fc from 'fast-check';
import { Window } from '../../dist/drivers/vivid/video/window.js';
import { SelectionTarget } from '../../dist/uapi/videodev.js';

const measure = fc.oneof(fc.nat(800), fc.nat(20000), fc.constant(2 ** 32 - 1));
const offset = fc.oneof(fc.nat(800), fc.integer());
const step = fc.record({
  target: fc.constantFrom('format', SelectionTarget.CROP, SelectionTarget.COMPOSE),
  rect: fc.record({ left: offset, top: offset, width: measure, height: measure }),
  fields: fc.constantFrom(1, 2),
});
const abilities = fc.record({ crop: fc.boolean(), compose: fc.boolean(), scale: fc.boolean() });

function assertInside(rect, bounds) {
  assert.ok(Object.values(rect).every((value) => value >= 0));
  assert.ok(rect.width >= 16 && rect.height >= 8);
  assert.ok(rect.left + rect.width <= bounds.width && rect.top + rect.height <= bounds.height);
}

// Linux's vivid keeps odd sizes, and does not always keep to its scaler's ratio. Random calls compare those with it.
describe("vivid's crop, compose and scaler", () => {
  it('stay within their bounds and abilities, whatever is asked', () => {
    const signal = { width: 720, height: 576 };
    const property = fc.property(abilities, fc.array(step), (can, steps) => {
      const window = new Window(signal, can, 1);
      for (const { target, rect, fields } of steps) {
        if (target === 'format') {
          const size = window.trySize(rect, fields);
          assert.deepEqual(window.trySize(size, fields), size);
          window.setSize(size, fields);
        } else if (target === SelectionTarget.CROP ? can.crop : can.compose) window.set(target, rect, 0, () => {});
        const { onSignal: crop, inBuffer: compose, size } = window;
        assertInside(crop, signal);
        assertInside(compose, size);
        if (!can.crop) assert.deepEqual(crop, { left: 0, top: 0, ...signal });
        if (!can.compose && !can.scale) assert.deepEqual(compose, { left: 0, top: 0, ...size });
        if (!can.scale) assert.equal(compose.width, crop.width);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 1000 });
  });
});

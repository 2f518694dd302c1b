import assert from 'node:assert/strict';
import fc from 'fast-check';
import { Window } from '../../dist/drivers/vivid/window.js';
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
  assert.ok(Object.values(rect).every((value) => value >= 0 && value % 2 === 0));
  assert.ok(rect.width >= 16 && rect.height >= 16);
  assert.ok(rect.left + rect.width <= bounds.width && rect.top + rect.height <= bounds.height);
}

describe("vivid's crop, compose and scaler", () => {
  it('stay within their bounds and abilities, whatever is asked', () => {
    const signal = { width: 720, height: 576 };
    const property = fc.property(abilities, fc.array(step), (can, steps) => {
      const window = new Window(signal, can, 1);
      let perFrame = 1;
      for (const { target, rect, fields } of steps) {
        if (target === 'format') {
          const size = window.trySize(rect, (perFrame = fields));
          assert.deepEqual(window.trySize(size, fields), size);
          window.setSize(size, fields);
        } else if (target === SelectionTarget.CROP ? can.crop : can.compose) window.set(target, rect, 0, () => {});
        const { crop, compose, size } = window;
        assertInside(crop, signal);
        assertInside(compose, size);
        if (!can.crop) assert.deepEqual(crop, { left: 0, top: 0, ...signal });
        if (!can.compose) assert.deepEqual(compose, { left: 0, top: 0, ...size });
        const zoom = can.scale ? 4 : 1;
        // Half of an even number of lines may be odd, and is then rounded up.
        for (const [from, to] of [
          [crop.width, compose.width],
          [2 * Math.ceil(crop.height / perFrame / 2), compose.height],
        ]) {
          assert.ok(to <= from * zoom && from <= to * zoom, `${from} to ${to}`);
        }
      }
    });
    fc.assert(property, { seed: 1, numRuns: 1000 });
  });
});

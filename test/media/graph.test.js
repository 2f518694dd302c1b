// The parts of the graph that only a driver can reach. What a program can reach is tested over gRPC, beside this.
import assert from 'node:assert/strict';
import fc from 'fast-check';
import { ErrnoError } from '../../dist/base/errors.js';
import { walk } from '../../dist/media/entity.js';
import { Graph } from '../../dist/media/graph.js';
import { Pipeline } from '../../dist/media/pipeline.js';
import { LinkFlag, PadFlag } from '../../dist/uapi/media.js';

const { ENABLED, IMMUTABLE, DYNAMIC } = LinkFlag;
const { SINK, SOURCE, MUST_CONNECT } = PadFlag;

const refuse = (errno) => {
  throw new ErrnoError(errno, 'refused');
};

describe('a media graph', () => {
  function pair() {
    const graph = new Graph();
    const add = (name, pad) => graph.addEntity({ name, function: 0, pads: [pad] }).pad(0);
    return { graph, link: graph.link(add('source', SOURCE), add('sink', SINK)) };
  }

  it('refuses a pad that is both a sink and a source, or neither, and a link the wrong way round', () => {
    const { graph, link } = pair();
    for (const flags of [0, SINK | SOURCE]) {
      assert.throws(() => graph.addEntity({ name: 'odd', function: 0, pads: [flags] }), { errno: 'EINVAL' });
    }
    assert.throws(() => graph.link(link.sink, link.source), { errno: 'EINVAL' });
  });

  it('removes the links of an entity that goes, raises the version, and never gives its id again', () => {
    const { graph, link } = pair();
    const { version } = graph;
    graph.removeEntity(link.sink.entity);
    assert.deepEqual([...graph.links, ...link.source.links], []);
    assert.ok(graph.version > version);
    assert.ok(graph.addEntity({ name: 'new', function: 0 }).id > link.sink.entity.id);
  });

  it('keeps pads that do not depend on each other in separate pipelines', () => {
    const graph = new Graph();
    const operations = { connects: (a, b) => a.index % 2 === b.index % 2 };
    const dual = graph.addEntity({ name: 'dual', function: 0, pads: [SINK, SINK, SOURCE, SOURCE], operations });
    const pipeline = Pipeline.start(dual.pad(0));
    assert.deepEqual(pipeline.pads, [dual.pad(0), dual.pad(2)]);
    assert.deepEqual(pipeline.entities, [dual]);
    assert.notEqual(Pipeline.start(dual.pad(1)), pipeline);
  });
});

describe('random media graphs', () => {
  const index = fc.nat(63);
  const rarely = fc.nat(5).map((value) => value === 0);
  const flags = fc.constantFrom(0, 0, ENABLED, ENABLED, ENABLED | IMMUTABLE, DYNAMIC, ENABLED | DYNAMIC);
  const traits = ['exclusive', 'mustConnect', 'refusesLinks', 'mismatched', 'powerless', 'subdevice'];
  const plans = fc.record({
    entities: fc.array(fc.record(Object.fromEntries(traits.map((trait) => [trait, rarely]))), { minLength: 1 }),
    links: fc.array(fc.tuple(index, index, flags), { minLength: 1, maxLength: 20, size: 'max' }),
  });
  const pick = (items, at) => [...items][at % [...items].length];
  const options = { seed: 4, numRuns: 300 };

  function build({ entities, links }) {
    const graph = new Graph();
    const powered = new Set();
    entities.forEach((plan, number) => {
      const entity = graph.addEntity({
        name: `entity ${number}`,
        function: 0,
        pads: [SINK | (plan.mustConnect ? MUST_CONNECT : 0), SOURCE],
        exclusive: plan.exclusive,
        subdevice: !plan.subdevice,
        operations: {
          setupLink: (local) => plan.refusesLinks && local.isSink && refuse('EIO'),
          validateLink: () => plan.mismatched && refuse('EPIPE'),
          setPower: (on) => (on ? (plan.powerless ? refuse('EIO') : powered.add(entity)) : powered.delete(entity)),
        },
      });
    });
    for (const [from, to, value] of links) {
      graph.link(pick(graph.entities, from).pad(1), pick(graph.entities, to).pad(0), value);
    }
    return { graph, powered };
  }

  /** The slow way: add neighbours until nothing changes. */
  function component(graph, start) {
    const found = new Set([start]);
    for (let size = 0; size !== found.size;) {
      size = found.size;
      for (const { source, sink, flags: value } of graph.links) {
        if (value & ENABLED && (found.has(source.entity) || found.has(sink.entity))) {
          found.add(source.entity).add(sink.entity);
        }
      }
    }
    return found;
  }

  const ids = (objects) => [...objects].map(({ id }) => id).sort((a, b) => a - b);

  it('are walked over enabled links, each entity once and the start last, cycles or not', () => {
    const property = fc.property(plans, index, (plan, at) => {
      const { graph } = build(plan);
      const start = pick(graph.entities, at);
      const visited = [...walk(start)];
      assert.deepEqual(ids(visited), ids(component(graph, start)));
      assert.equal(visited.at(-1), start);
    });
    fc.assert(property, options);
  });

  it('are left as they were by a call that fails, and a link that changes is the only one', () => {
    const errnos = new Set();
    const steps = fc.array(fc.tuple(fc.constantFrom('link', 'link', 'start', 'stop', 'open'), index), {
      size: 'medium',
    });
    const property = fc.property(plans, steps, (plan, calls) => {
      const { graph, powered } = build(plan);
      const pads = [...graph.entities].flatMap((entity) => entity.pads);
      const started = [];
      const linkFlags = () => [...graph.links].map((link) => link.flags);
      const state = () => ({
        links: linkFlags(),
        streaming: ids(pads.filter((pad) => pad.pipeline)),
        powered: ids(powered),
        uses: [...graph.entities].map((entity) => graph.power.useCount(entity)),
      });
      for (const [call, at] of calls) {
        const before = state();
        const link = pick(graph.links, at);
        try {
          if (call === 'link') graph.setupLink(link, link.flags ^ ENABLED);
          if (call === 'start') started.push(Pipeline.start(pick(pads, at)));
          if (call === 'stop') started.pop()?.stop();
          if (call === 'open') graph.power.get(pick(graph.entities, at));
        } catch (error) {
          assert.ok(error instanceof ErrnoError, error);
          errnos.add(error.errno);
          assert.deepEqual(state(), before);
          continue;
        }
        const changed = [...graph.links].filter((other, place) => other.flags !== before.links[place]);
        assert.deepEqual(ids(changed), call === 'link' ? [link.id] : []);
      }
      for (const pipeline of started) pipeline.stop();
      assert.deepEqual(state().streaming, []);
    });
    fc.assert(property, options);
    assert.deepEqual([...errnos].sort(), ['EBUSY', 'EINVAL', 'EIO', 'ENOLINK', 'EPIPE']);
  });
});

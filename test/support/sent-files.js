// What every client must do with the files that a rig names. `load` is one of `loadRigs`.
import assert from 'node:assert/strict';
import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { promisify } from 'node:util';
import { Server, ServerCredentials, status } from '@grpc/grpc-js';
import { encodeMessage, pathOf, services } from '../../dist/protocol/services.js';
import { scratch } from './programs.js';
import { useServer } from './server.js';
import { savedAs } from './variants.js';

const FOOTAGE = `YUV4MPEG2 W2 H2 F30:1 Cmono\nFRAME\nabcd`;
const RIG = `devices:
  - profile: parts/door.yaml # not parts/other.yaml
    source: { file: wall é.y4m }
`;
const withFile = (value) => `devices:\n  - profile: parts/door.yaml\n    source:\n      file: ${value}\n`;

/** Each is a rig of one device whose card is "Door". */
const spellings = {
  ...Object.fromEntries(Object.entries(savedAs).map(([name, save]) => [name, save(RIG)])),
  'Latin-1': Buffer.from(RIG, 'latin1'),
  'keys in capitals': RIG.replace(/profile|source|file/g, (key) => key.toUpperCase()),
  JSON: String.raw`{"devices":[{"profile":"parts\/door.yaml","source":{"file":"wall \u00e9.y4m"}}]}`,
  'a profile in place': 'devices: [{ profile: { extends: parts/door.yaml } }]',
  'an anchor': withFile('&wall wall é.y4m'),
  'single quotes': withFile("'it''s #1, [a].y4m'"),
  'an escape': withFile(String.raw`"wall \xE9.y4m"`),
  'an alias': 'name: &wall wall é.y4m\ndevices: [{ profile: parts/door.yaml, source: { file: *wall } }]',
  'a comma': withFile('a,b[1].y4m'),
  'quotes inside': withFile("my 'x' clip.y4m"),
  'a block': withFile('>-\n        wall é.y4m'),
};

/** Only a server that says which files it needs can be sent these. */
const hardSpellings = {
  'a merge': 'devices: [{ <<: { profile: parts/door.yaml, source: { file: wall é.y4m } } }]',
  'a folded line': withFile('wall\n        é.y4m'),
};

function write(files) {
  const folder = scratch();
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

async function assertAllLoad(load, address, rigs) {
  const names = Object.keys(rigs);
  const folder = write({
    ...rigs,
    ...Object.fromEntries(['wall é', "it's #1, [a]", 'a,b[1]', "my 'x' clip"].map((name) => [`${name}.y4m`, FOOTAGE])),
    'parts/door.yaml': savedAs['a Markdown fence']('extends: deeper/frame.yaml\n'),
    'parts/deeper/frame.yaml': savedAs['UTF-16LE']('extends: ../../base.yaml\n'),
    'base.yaml': 'extends: webcam\ncard: Door\n',
  });
  const outcomes = await load(
    address,
    names.map((name) => join(folder, name)),
  );
  assert.deepEqual(
    names.map((name, index) => [name, outcomes[index]]),
    names.map((name) => [name, ['Door']]),
  );
}

/** Passes with any release of the server. */
export const assertSendsFiles = (load, address) => assertAllLoad(load, address, spellings);

/** Runs `use` with the address of a LabService that has only these calls. */
async function withLab(handlers, use) {
  const server = new Server();
  for (const [key, handle] of Object.entries(handlers)) {
    const method = services.lab.methods[key];
    const { requestType, responseType } = method;
    const encode = (reply) => encodeMessage(responseType, responseType.fromPartial(reply));
    const answer = ({ request }, reply) => handle(request, reply);
    server.register(pathOf(method), answer, encode, (bytes) => requestType.decode(bytes), 'unary');
  }
  const port = await promisify(server.bindAsync.bind(server))('127.0.0.1:0', ServerCredentials.createInsecure());
  return use(`127.0.0.1:${port}`).finally(() => server.forceShutdown());
}

/** Loads a rig once for each entry of `asks`, from a server that asks for that file, or cannot ask. */
async function sentFor(load, folder, asks) {
  const [sent, uploaded] = [[], []];
  const remaining = [...(asks ?? [])];
  const handlers = {
    upload: ({ data }, reply) => reply(null, { upload: String(uploaded.push(data.toString())) }),
    createRig({ files }, reply) {
      sent.push(...files.map(({ name }) => relative(folder, name)));
      reply({ code: status.ABORTED, details: 'received' });
    },
    ...(asks && {
      listNeededFiles: (_, reply) => reply(null, { files: [{ name: join(folder, 'asked'), ...remaining.shift() }] }),
    }),
  };
  const paths = Array(asks?.length ?? 1).fill(join(folder, 'rig.yaml'));
  const outcomes = await withLab(handlers, (address) => load(address, paths));
  return { outcomes, sent: sent.sort(), uploaded: uploaded.sort() };
}

export function itSendsFiles(load) {
  const lab = useServer();

  it('sends footage and nested profiles, however the rig is written', () =>
    assertAllLoad(load, lab.address, { ...spellings, ...hardSpellings }));

  it('leaves a missing file and a circle for the server to report', async () => {
    const folder = write({ a: withFile('none.png'), b: 'devices: [{ profile: c.yaml }]', 'c.yaml': 'extends: c.yaml' });
    const [missing, circle] = await load(lab.address, [join(folder, 'a'), join(folder, 'b')]);
    assert.match(missing, /a:4: .*none\.png" was not sent/);
    assert.match(circle, /c\.yaml:1: .*circle/);
  });

  it('sends the pictures that are directly in a folder', async () => {
    const pictures = ['a.png', 'b.JPG', 'c.jpeg', 'd.webp', 'e.gif', 'f.bmp', 'g.tif', 'h.Tiff', 'i.avif'];
    const files = [...pictures, '.hidden.png', 'notes.txt', 'png', 'inner.png/j.png'].map((name) => [
      `shots/${name}`,
      name,
    ]);
    const folder = write({ 'rig.yaml': withFile('shots/'), ...Object.fromEntries(files) });
    const { sent, uploaded } = await sentFor(load, folder, [{ path: 'shots/', footage: true }]);
    assert.deepEqual([sent, uploaded], [pictures.map((name) => `asked/${name}`), pictures]);
  });

  it('sends the items of a list', async () => {
    const folder = write({ 'rig.yaml': 'one: [a, b, "c"]\ntwo:\n  - d\n', a: 'a', b: 'b', c: 'c', d: 'd' });
    const { uploaded } = await sentFor(
      load,
      folder,
      [...'abcd'].map((path) => ({ path, footage: true })),
    );
    assert.deepEqual(uploaded, [...'abcd']);
  });

  it('sends no file that the text does not name, whatever the server asks', async () => {
    const unnamed = ['prose', 'comment', 'name', 'devices', 'shots/a', 'a.png', 'shots/A.png', 'other.yaml'];
    const folder = write({
      'rig.yaml':
        'See prose\n# file: comment\ndevices: [{ name: name, profile: p.yaml, source: { file: shots/a.png } }]',
      'shots/a.png': 'named',
      'p.yaml': 'extends: other.yaml',
      ...Object.fromEntries(unnamed.map((name) => [name, 'private'])),
    });
    const asks = [
      ...[...unnamed, 'shots', '.', '', join(folder, 'name')].flatMap((path) => [{ path }, { path, footage: true }]),
      { path: 'other.yaml', namedBy: join(folder, 'p.yaml') },
      { path: 'shots/a.png', namedBy: 'elsewhere/rig.yaml', footage: true },
      { path: 'shots/a.png' },
    ];
    const { outcomes, sent, uploaded } = await sentFor(load, folder, asks);
    assert.deepEqual([outcomes.length, sent, uploaded], [asks.length, [], []]);
    for (const outcome of outcomes) assert.match(outcome, /EPERM: the server asked for .*does not name/);
    const mislabelled = { name: join(folder, 'name'), path: 'shots/a.png', footage: true };
    assert.deepEqual((await sentFor(load, folder, [mislabelled])).uploaded, ['named']);
  });

  it('finds the files itself for a server that cannot say, but not in comments', async () => {
    const folder = write({
      'rig.yaml': `# file: old.y4m\n${RIG}  - { profile: webcam } # extends: base.yaml\n`,
      'parts/door.yaml': 'extends: "frame.yaml"',
      ...Object.fromEntries(
        ['parts/frame.yaml', 'wall é.y4m', 'old.y4m', 'base.yaml', 'webcam'].map((name) => [name, 'x']),
      ),
    });
    assert.deepEqual((await sentFor(load, folder)).sent, ['parts/door.yaml', 'parts/frame.yaml', 'wall é.y4m']);
  });

  it('says that a server which lacks a call is an older release', async () => {
    const [outcome] = await withLab({}, (address) => load(address, [join(write({ rig: 'seed: 1' }), 'rig')]));
    assert.match(outcome, /the server at 127\.0\.0\.1:\d+ is an older release that lacks the call CreateRig/);
  });
}

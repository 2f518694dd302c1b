// The terminals and units that clones of USB cameras get from each kind of text.
import assert from 'node:assert/strict';
import { readGraphs } from '../../dist/lab/clone/board/read.js';
import { Notes } from '../../dist/lab/clone/notes.js';
import { cleanLines } from '../../dist/lab/clone/text.js';
import { cloneUvc } from '../../dist/lab/clone/uvc.js';

const descriptor = (subtype, fields) =>
  `VideoControl Interface Descriptor:\nbLength 9\nbDescriptorSubtype ${subtype}\n${fields.replaceAll(', ', '\n')}\n`;
const lsusb = ({
  guid = '04030201-0605-4807-890a-0b0c0d0e0f10',
  format = '32595559-0000-0010',
  output = 2,
  more = '',
}) =>
  [
    'idVendor 0x046d\nbcdDevice 1.2a\n',
    descriptor('1 (HEADER)', 'bcdUVC 1.00'),
    descriptor('2 (INPUT_TERMINAL)', 'bTerminalID 1, wTerminalType 0x0201 Camera Sensor, iTerminal 0'),
    descriptor('5 (PROCESSING_UNIT)', 'bUnitID 2, bSourceID 1, bmControls 0x0000175b, iProcessing 5 Tuning'),
    descriptor(
      '6 (EXTENSION_UNIT)',
      `bUnitID 9, guidExtensionCode {${guid}}, baSourceID( 0) 2, bmControls( 0) 0x05, bmControls( 1) 0x80`,
    ),
    descriptor('3 (OUTPUT_TERMINAL)', `bTerminalID 3, wTerminalType 0x0101 USB Streaming, bSourceID ${output}`),
    more,
    `VideoStreaming Interface Descriptor:\nguidFormat {${format}-8000-00aa00389b71}\n`,
    'AudioControl Interface Descriptor:\nbDescriptorSubtype 2 (INPUT_TERMINAL)\nbTerminalID 7\n',
  ].join('');

const entity = (id, name, type, pads) => `- entity ${id}: ${name} (${pads.length} pads, 1 link)
  type ${type} flags 0
  ${pads.map((pad, index) => `pad${index}: ${pad}`).join('\n')}\n\n`;
const from = (name, pad) => `Sink\n<- "${name}":${pad} [ENABLED,IMMUTABLE]`;
const unknown = 'V4L2 subdev subtype Unknown';
const GRAPH = [
  entity(1, 'Cam', 'Node subtype V4L', [from('Tuning', 1)]),
  entity(8, 'Tuning', unknown, [from('Camera 1', 0), 'Source']),
  entity(11, 'Extension 9', unknown, [from('Tuning', 1), 'Source']),
  entity(14, 'Camera 1', 'V4L2 subdev subtype Sensor', ['Source']),
];

function clone({ usb = '', graph = '', info = '' }) {
  const notes = new Notes();
  const { uvc } = cloneUvc({ lsusb: cleanLines(usb), graph: readGraphs(graph)[0], mediaInfo: cleanLines(info) }, notes);
  const shape = uvc.units?.map(({ id, type, source }) => `${type} ${id}${source ? ` < ${source}` : ''}`);
  return { uvc, shape, differences: [...notes.differences] };
}

describe("a clone's units", () => {
  const extension = {
    id: 9,
    type: 'extension',
    source: 2,
    guid: '04030201-0605-4807-890a-0b0c0d0e0f10',
    controls: [1, 3, 16].map((selector) => ({ selector, size: 1 })),
  };

  it('come from lsusb, with their names, GUIDs and selectors', () => {
    const { uvc, differences } = clone({ usb: lsusb({}) });
    assert.deepEqual(differences, []);
    assert.deepEqual(uvc, {
      hardwareRevision: 0x012a,
      units: [
        { id: 1, type: 'camera' },
        { id: 2, type: 'processing', name: 'Tuning', source: 1 },
        extension,
        { id: 3, type: 'output', source: 2 },
      ],
    });
  });

  it('have the same GUID from an lsusb that prints its bytes in order', () => {
    const guid = '01020304-0506-0748-890a-0b0c0d0e0f10';
    for (const format of ['59555932-0000-1000', 'none'])
      assert.deepEqual(clone({ usb: lsusb({ guid, format }) }).uvc.units[2], extension);
  });

  it("include Logitech's own kind", () => {
    const more =
      '** UNRECOGNIZED: 1c 41 01 0c 01 02 03 04 05 06 07 48 89 0a 0b 0c 0d 0e 0f 10\n01 01 02 01 02 00 00 00\n';
    const controls = [{ selector: 2, size: 1 }];
    assert.deepEqual(clone({ usb: lsusb({ more }) }).uvc.units[4], { ...extension, id: 12, controls });
  });

  it('are joined in one line when a source is missing', () => {
    const { shape } = clone({ usb: lsusb({ output: 77 }) });
    assert.deepEqual(shape, ['camera 1', 'processing 2 < 1', 'extension 9 < 2', 'output 3 < 9']);
  });

  it('come from media-ctl, and take from lsusb what that lacks', () => {
    assert.deepEqual(clone({ graph: GRAPH.join('') }).shape, [
      'output 2 < 3',
      'extension 3 < 1',
      'extension 9 < 3',
      'camera 1',
    ]);
    const { uvc, differences } = clone({ graph: GRAPH.join(''), usb: lsusb({}) });
    assert.deepEqual([uvc.units[1].type, uvc.units[2], differences], ['processing', extension, []]);
  });

  it('are named when they are left out', () => {
    const stray = entity(16, 'Extension 5', unknown, [from('Extension 9', 1), 'Source']);
    assert.match(clone({ graph: GRAPH.join('') + stray }).differences.join('\n'), /"Extension 5" is left out/);
  });

  it("are as many as the id of the video node's link says", () => {
    const info = `Hardware revision: 0x00000012 (18)\nPad 0x01000007 : 0: Sink
      Link 0x02000013: from remote pad 0x100000a of entity 'Extension 6' (Video Pixel Formatter): Data`;
    const { uvc, shape } = clone({ info });
    assert.equal(uvc.hardwareRevision, 18);
    assert.deepEqual(shape, ['camera 1', 'processing 2 < 1', 'extension 6 < 2', 'extension 3 < 2', 'output 4 < 6']);
  });

  it('are the usual ones when no text has them', () => assert.equal(clone({}).uvc, true));
});

import type { ControlInfo } from '../../../gen/v4l2d/v1/control.js';
import type { IoctlCaller } from '../../../protocol/configure.js';
import { controlFlags, controlKey, controlTypes, NEXT_COMPOUND, NEXT_CONTROL } from '../../../uapi/controls.js';
import type { ControlFacts, NodeFacts } from '../facts.js';
import { controlTypeWords } from '../words.js';
import { namesOf, unlessRefused } from './asking.js';

const MAX_MENU_ITEMS = 1024;

export async function surveyControls(ask: IoctlCaller, facts: NodeFacts): Promise<void> {
  const after = async (id: number) =>
    (await unlessRefused(ask('QUERY_EXT_CTRL', { id: (id | NEXT_CONTROL | NEXT_COMPOUND) >>> 0 })))?.control;
  for (let info = await after(0); info; info = await after(info.id)) {
    const type = [...controlTypeWords].find(([, name]) => controlTypes[name] === Number(info?.type))?.[0];
    if (type) facts.controls.set(String(info.id), await describe(ask, info, type));
  }
}

async function describe(ask: IoctlCaller, info: ControlInfo, type: string): Promise<ControlFacts> {
  const { id, minimum, maximum } = info;
  const [held] = (await unlessRefused(ask('G_EXT_CTRLS', { controls: [{ id }] })))?.controls ?? [];
  const payload = Buffer.from(held?.payload ?? []);
  const menu = new Map<number, string>();
  for (
    let index = Number(minimum);
    type.endsWith('menu') && index <= maximum && index < minimum + BigInt(MAX_MENU_ITEMS);
    index++
  ) {
    const item = await unlessRefused(ask('QUERYMENU', { id, index }));
    if (item) menu.set(index, type === 'menu' ? (item.name ?? '') : String(item.value));
  }
  return {
    key: controlKey(info.name),
    id,
    type,
    numbers: new Map(
      Object.entries({
        min: minimum,
        max: maximum,
        step: info.step,
        default: info.defaultValue,
        value: held?.value ?? 0n,
      }),
    ),
    shape: ['area', 'rect'].includes(type)
      ? Array.from({ length: payload.length / 4 }, (_, index) => payload.readInt32LE(4 * index))
      : undefined,
    text: payload.toString().split('\0')[0],
    dims: info.dimensions,
    flags: namesOf(controlFlags, info.flags),
    menu,
  };
}

// C types as data, laid out as on little-endian LP64 machines: x86-64 and arm64.
import { fourccFromString, fourccToString } from '../../uapi/fourcc.js';

/** A value in which anything may be left out. What is left out is not written. */
export type Loose<T> = T extends Uint8Array | number | bigint | string | boolean | undefined
  ? T
  : T extends readonly (infer Item)[]
    ? readonly Loose<Item>[]
    : { [Key in keyof T]?: Loose<T[Key]> | undefined };

export interface Type<T> {
  /** Its name in C, if it has one. */
  readonly name?: string;
  readonly size: number;
  readonly alignment: number;
  readonly members?: readonly Member[];
  read(view: DataView, at: number): T;
  write(view: DataView, at: number, value: Loose<T>): void;
}

export interface Member {
  /** Its name in C. Empty for an anonymous member. */
  readonly name: string;
  /** Its name in a decoded value. */
  readonly key: string;
  readonly offset: number;
  readonly type: Type<unknown>;
}

/** Members by their C names. A decoded value has them in camel case, or as `name as key` says; `_` is anonymous. */
type Members = Record<string, Type<unknown>>;
type Camel<Name> = Name extends `${infer Head}_${infer Tail}` ? `${Head}${Capitalize<Camel<Tail> & string>}` : Name;
type KeyOf<Name> = Name extends `${string} as ${infer Key}` ? Key : Camel<Name> & string;
export type ValueOf<T> = T extends { read(view: DataView, at: number): infer Value } ? Value : never;
type Fields<M extends Members> = { [Name in keyof M as KeyOf<Name>]: ValueOf<M[Name]> };

export function decode<T>(type: Type<T>, bytes: Uint8Array): T {
  return type.read(viewOf(bytes), 0);
}

/** Whatever `value` lacks is zero, which takes care of reserved fields. */
export function encode<T>(type: Type<T>, value: Loose<T>): Buffer {
  const bytes = Buffer.alloc(type.size);
  type.write(viewOf(bytes), 0, value);
  return bytes;
}

export const u8 = integer(1, 'Uint8');
export const u16 = integer(2, 'Uint16');
export const u32 = integer(4, 'Uint32');
export const s32 = integer(4, 'Int32');
export const u64 = longInteger('BigUint64');
export const s64 = longInteger('BigInt64');
export const pointer = u64;
/** A __u32 that is an enum in the protocol, where enums are signed. */
export const enum32 = s32;

export const fourcc: Type<string> = {
  ...u32,
  read: (view, at) => fourccToString(u32.read(view, at)),
  write: (view, at, value) => u32.write(view, at, fourccFromString(value) ?? 0),
};

export function bytes(size: number): Type<Buffer> {
  const window = (view: DataView, at: number) => Buffer.from(view.buffer, view.byteOffset + at, size);
  return {
    size,
    alignment: 1,
    read: (view, at) => Buffer.from(window(view, at)),
    write: (view, at, value) => window(view, at).set(value.subarray(0, size)),
  };
}

/** A string that ends in a zero byte. A longer one is cut between two characters. */
export function text(size: number): Type<string> {
  const raw = bytes(size);
  return {
    ...raw,
    read: (view, at) => raw.read(view, at).toString().replace(/\0.*/s, ''),
    write(view, at, value) {
      const field = Buffer.alloc(size);
      field.write(value, 0, size - 1);
      raw.write(view, at, field);
    },
  };
}

/** Room that is never read and always written as zeros. */
export function reserved(item: Type<unknown>, count = 1): Type<undefined> {
  return { size: item.size * count, alignment: item.alignment, read: () => undefined, write() {} };
}

export function array<T>(item: Type<T>, count: number): Type<T[]> {
  return {
    size: item.size * count,
    alignment: item.alignment,
    read: (view, at) => Array.from({ length: count }, (_, i) => item.read(view, at + i * item.size)),
    write(view, at, values) {
      values.slice(0, count).forEach((value, i) => item.write(view, at + i * item.size, value));
    },
  };
}

export function struct<M extends Members>(tag: string, members: M): Type<Fields<M>> {
  return compound(members, { name: `struct ${tag}` });
}

export function packed<M extends Members>(tag: string, members: M): Type<Fields<M>> {
  return compound(members, { name: `struct ${tag}`, isPacked: true });
}

/** Reading gives every member. Writing takes those that are given. */
export function union<M extends Members>(members: M): Type<Fields<M>> {
  return compound(members, { overlaid: true });
}

/** An argument that is a bare number in C, and a field called `key` in the protocol. */
export function bare<Key extends string, T>(key: Key, type: Type<T>): Type<Record<Key, T>> {
  return compound({ [`_ as ${key}`]: type }, {});
}

export const nothing: Type<object> = compound({}, {});

function compound<T>(fields: Members, shape: { name?: string; isPacked?: boolean; overlaid?: boolean }): Type<T> {
  let size = 0;
  let alignment = 1;
  const members = Object.entries(fields).map(([declaration, type]): Member => {
    const [name = '', key = camelCase(name)] = declaration.split(' as ');
    const boundary = shape.isPacked ? 1 : type.alignment;
    const offset = shape.overlaid ? 0 : roundUp(size, boundary);
    size = Math.max(size, offset + type.size);
    alignment = Math.max(alignment, boundary);
    return { name: name === '_' ? '' : name, key, offset, type };
  });
  return {
    name: shape.name,
    size: roundUp(size, alignment),
    alignment,
    members,
    read(view, at) {
      const value: Record<string, unknown> = {};
      for (const { key, offset, type } of members) value[key] = type.read(view, at + offset);
      return value as T;
    },
    write(view, at, value) {
      for (const { key, offset, type } of members) {
        const field = (value as Record<string, Loose<unknown> | undefined>)[key];
        if (field !== undefined) type.write(view, at + offset, field);
      }
    },
  };
}

function integer(size: number, kind: 'Uint8' | 'Uint16' | 'Uint32' | 'Int32'): Type<number> {
  const [get, set] = [`get${kind}`, `set${kind}`] as const;
  return {
    size,
    alignment: size,
    read: (view, at) => view[get](at, true),
    write: (view, at, value) => view[set](at, value, true),
  };
}

function longInteger(kind: 'BigUint64' | 'BigInt64'): Type<bigint> {
  const [get, set] = [`get${kind}`, `set${kind}`] as const;
  return {
    size: 8,
    alignment: 8,
    read: (view, at) => view[get](at, true),
    write: (view, at, value) => view[set](at, value, true),
  };
}

function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

function camelCase(name: string): string {
  return name.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());
}

function roundUp(value: number, boundary: number): number {
  return Math.ceil(value / boundary) * boundary;
}

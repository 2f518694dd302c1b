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
  readonly isReserved?: boolean;
  read(view: Buffer, at: number): T;
  write(view: Buffer, at: number, value: Loose<T>): void;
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
export type ValueOf<T> = T extends { read(view: Buffer, at: number): infer Value } ? Value : never;
type Fields<M extends Members> = { [Name in keyof M as KeyOf<Name>]: ValueOf<M[Name]> };

/** The members of a union are read when they are asked for, so `bytes` must stay as they are. */
export function decode<T>(type: Type<T>, bytes: Buffer): T {
  return type.read(bytes, 0);
}

/** Whatever `value` lacks is zero, which takes care of reserved fields. */
export function encode<T>(type: Type<T>, value: Loose<T>): Buffer {
  const bytes = zeroed(type.size);
  type.write(bytes, 0, value);
  return bytes;
}

/**
 * Puts the members that `changes` names into a struct, each as `encode` would write it, and zeroes the reserved ones.
 * The others, and the padding between them, stay as they are.
 */
export function replaceMembers<T>(type: Type<T>, bytes: Buffer, changes: Loose<T> & object): void {
  for (const { key, offset, type: member } of type.members ?? []) {
    if (member.isReserved || key in changes) bytes.fill(0, offset, offset + member.size);
  }
  type.write(bytes, 0, changes);
}

/** From Node's pool, which `Buffer.alloc` does not use. */
export function zeroed(size: number): Buffer {
  return Buffer.allocUnsafe(size).fill(0);
}

// Like C, they cut a value down to their width.
export const u8 = integer<number>(
  1,
  (view, at) => view.readUInt8(at),
  (view, at, value) => view.writeUInt8(value & 0xff, at),
);
export const u16 = integer<number>(
  2,
  (view, at) => view.readUInt16LE(at),
  (view, at, value) => view.writeUInt16LE(value & 0xffff, at),
);
export const u32 = integer<number>(
  4,
  (view, at) => view.readUInt32LE(at),
  (view, at, value) => view.writeUInt32LE(value >>> 0, at),
);
export const s32 = integer<number>(
  4,
  (view, at) => view.readInt32LE(at),
  (view, at, value) => view.writeInt32LE(value | 0, at),
);
export const u64 = integer<bigint>(8, (view, at) => view.readBigUInt64LE(at), writeLong);
export const s64 = integer<bigint>(8, (view, at) => view.readBigInt64LE(at), writeLong);
export const pointer = u64;
/** A __u32 that is an enum in the protocol, where enums are signed. */
export const enum32 = s32;

export const fourcc: Type<string> = {
  ...u32,
  read: (view, at) => fourccToString(u32.read(view, at)),
  write: (view, at, value) => u32.write(view, at, fourccFromString(value) ?? 0),
};

export function bytes(size: number): Type<Buffer> {
  return {
    size,
    alignment: 1,
    read: (view, at) => Buffer.from(view.subarray(at, at + size)),
    write: (view, at, value) => view.set(value.subarray(0, size), at),
  };
}

/** A string that ends in a zero byte. A longer one is cut between two characters. */
export function text(size: number): Type<string> {
  return {
    size,
    alignment: 1,
    read(view, at) {
      let end = at;
      while (end < at + size && view[end] !== 0) end++;
      return view.toString('utf8', at, end);
    },
    write: (view, at, value) => void view.fill(0, at, at + size).write(value, at, size - 1),
  };
}

/** Room that is never read and always written as zeros. */
export function reserved(item: Type<unknown>, count = 1): Type<undefined> {
  return { size: item.size * count, alignment: item.alignment, isReserved: true, read: () => undefined, write() {} };
}

/** Room that a call leaves as the program had it. */
export function untouched(item: Type<unknown>, count = 1): Type<undefined> {
  return { ...reserved(item, count), isReserved: false };
}

export function array<T>(item: Type<T>, count: number): Type<T[]> {
  return {
    size: item.size * count,
    alignment: item.alignment,
    read(view, at) {
      const values = [];
      for (let i = 0; i < count; i++) values.push(item.read(view, at + i * item.size));
      return values;
    },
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

/** Reading gives every member, but not to a spread. Writing takes those that are given. */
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
    read: (shape.overlaid ? lazyReader(members) : reader(members)) as Type<T>['read'],
    write(view, at, value) {
      for (const { key, offset, type } of members) {
        const field = (value as Record<string, Loose<unknown> | undefined>)[key];
        if (field !== undefined) type.write(view, at + offset, field);
      }
    },
  };
}

function reader(members: readonly Member[]): Type<object>['read'] {
  const blank = Object.fromEntries(members.map(({ key }) => [key, undefined]));
  return (view, at) => {
    const value: Record<string, unknown> = { ...blank };
    for (const { key, offset, type } of members) value[key] = type.read(view, at + offset);
    return value;
  };
}

function lazyReader(members: readonly Member[]): Type<object>['read'] {
  class Union {
    constructor(
      readonly view: Buffer,
      readonly at: number,
    ) {}
  }
  for (const { key, type } of members) {
    Object.defineProperty(Union.prototype, key, {
      get(this: Union) {
        return type.read(this.view, this.at);
      },
    });
  }
  return (view, at) => new Union(view, at);
}

function integer<T>(size: number, read: Type<T>['read'], write: Type<T>['write']): Type<T> {
  return { size, alignment: size, read, write };
}

function writeLong(view: Buffer, at: number, value: bigint): void {
  view.writeBigUInt64LE(BigInt.asUintN(64, value), at);
}

function camelCase(name: string): string {
  return name.replace(/_(.)/g, (_, letter: string) => letter.toUpperCase());
}

function roundUp(value: number, boundary: number): number {
  return Math.ceil(value / boundary) * boundary;
}

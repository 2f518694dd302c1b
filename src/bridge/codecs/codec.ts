import type { Caller } from '../caller.js';
import type { FileTable, OpenFile } from '../file-table.js';
import type { Method, RequestOf, ResponseOf } from '../remote.js';
import { decode, replaceMembers, type Loose, type Type } from '../structs/layout.js';

/** An ioctl in progress. */
export interface Ioctl<M extends Method> {
  readonly caller: Caller;
  readonly file: OpenFile;
  readonly files: FileTable;
  /** The planes of a multi-planar buffer, unless they have to be loaded. */
  readonly planes: Buffer | undefined;
  /** Makes the RPC, with the file's handle and way of waiting. */
  send(request: RequestOf<M>): Promise<ResponseOf<M>>;
}

/** Turns one ioctl's C argument into its RPC, and the response back. */
export interface Codec {
  readonly method: Method;
  readonly argument: Type<unknown>;
  /** Hands the argument's new bytes to `copyBack`. */
  run(bytes: Buffer, ioctl: Ioctl<Method>, copyBack: (bytes: Buffer) => void): Promise<void>;
}

/**
 * `run` resolves to the members that change. Those that change in spite of an error, it gives to `keep` first. What
 * changes only a part of a member, it writes into `reply`, which starts as a copy of the argument.
 */
export function codec<M extends Method, T extends object>(
  method: M,
  argument: Type<T>,
  run: (value: T, ioctl: Ioctl<M>, keep: (changes: Loose<T>) => void, reply: Buffer) => Promise<Loose<T> | undefined>,
): Codec {
  return {
    method,
    argument,
    async run(bytes, ioctl, copyBack) {
      const value = decode(argument, bytes);
      const reply = Buffer.from(bytes);
      const keep = (changes?: Loose<T>) => {
        replaceMembers(argument, reply, (changes ?? {}) as Loose<T> & object);
        copyBack(reply);
      };
      keep(await run(value, ioctl, keep, reply));
    },
  };
}

type Asked<M extends Method> = Record<Exclude<keyof RequestOf<M>, 'handle' | 'wait'>, unknown>;

/** For an ioctl whose struct has all the fields of its request and of its response. */
export function direct<M extends Method, T extends Asked<M> & Record<keyof ResponseOf<M>, unknown>>(
  method: M,
  argument: Type<T>,
): Codec {
  return codec(method, argument, async (value, ioctl) => (await ioctl.send(value)) as Loose<T>);
}

/** For an ioctl whose struct has all the fields of its request, and whose response `convert` reshapes. */
export function converted<M extends Method, T extends Asked<M>>(
  method: M,
  argument: Type<T>,
  convert: (response: ResponseOf<M>) => NoInfer<Loose<T>> | undefined,
): Codec {
  return codec(method, argument, async (value, ioctl) => convert(await ioctl.send(value)));
}

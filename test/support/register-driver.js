// A user's driver with ioctls of its own. test/system/uvc/registers.c is its program.
import { CustomIoctls, defineDriver, ErrnoError, ioctlNumber, z } from '../../dist/driver-kit/index.js';

export const numbers = {
  READ: ioctlNumber('_IOWR', 'V', 192, 8),
  SWAP: ioctlNumber('_IOW', 'V', 193, 16),
  DOUBLE: ioctlNumber('_IO', 'V', 194),
};

export const registers = defineDriver({
  name: 'registers',
  settings: z.strictObject({}),
  probe({ device }) {
    const held = Buffer.from('abcd');
    const ioctls = new CustomIoctls([
      {
        name: 'ACME_READ',
        number: numbers.READ,
        run({ data }) {
          const address = data.readUInt32LE(0);
          data.writeUInt32LE(held[address] ?? 0xdead, 4);
          if (address >= held.length) throw new ErrnoError('ERANGE', `there is no register ${address}`);
        },
      },
      {
        name: 'ACME_SWAP',
        number: numbers.SWAP,
        checksPriority: true,
        pointers: (data) => [{ offset: 8, length: data.readUInt32LE(0) }],
        async run({ buffers: [bytes] }) {
          const before = Buffer.from(held);
          bytes.copy(held);
          before.copy(bytes);
        },
      },
      { name: 'ACME_DOUBLE', number: numbers.DOUBLE, run: ({ value }) => Number(value) * 2 },
    ]);
    device.addNode({ kind: 'video', parts: [ioctls] });
  },
});

// Classic BPF, as far as libudev's filters use it.

const INSTRUCTION_SIZE = 8;
const LOAD_WORD = 0x20;
const AND = 0x54;
const JUMP_IF_EQUAL = 0x15;
const RETURN = 0x06;

/** Whether a list of struct sock_filter lets a datagram through. One that is empty, or has other instructions, does. */
export function passes(filter: Buffer, datagram: Buffer): boolean {
  let accumulator = 0;
  for (let at = 0; at + INSTRUCTION_SIZE <= filter.length; at += INSTRUCTION_SIZE) {
    const operand = filter.readUInt32LE(at + 4);
    switch (filter.readUInt16LE(at)) {
      case LOAD_WORD:
        if (operand + 4 > datagram.length) return false;
        accumulator = datagram.readUInt32BE(operand);
        break;
      case AND:
        accumulator = (accumulator & operand) >>> 0;
        break;
      case JUMP_IF_EQUAL:
        at += INSTRUCTION_SIZE * filter.readUInt8(accumulator === operand ? at + 2 : at + 3);
        break;
      case RETURN:
        return operand !== 0;
      default:
        return true;
    }
  }
  return true;
}

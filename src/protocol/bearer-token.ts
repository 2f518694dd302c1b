import { ErrnoError } from '../base/errors.js';

const MAX_LENGTH = 4096;

/** A token without the line end or byte order mark of the file that it came from. No error shows it. */
export function checkedToken(text: string, name: string): string {
  const token = text.trim();
  if (token === '') throw new ErrnoError('EINVAL', `${name} is empty`);
  if (token.length > MAX_LENGTH) throw new ErrnoError('EINVAL', `${name} is longer than ${MAX_LENGTH} characters`);
  if (/[^!-~]/.test(token)) throw new ErrnoError('EINVAL', `${name} must be printable ASCII without spaces`);
  return token;
}

/** The headers and reasons by which a call outlasts its connection. docs/protocol.md has the rules. */

/** A random name of the client, the same in all its calls to one server. */
export const CLIENT_HEADER = 'v4l2d-client';
/** The address that the client dialled. */
export const ADDRESS_HEADER = 'v4l2d-address-bin';
/** The client's number for a call, the same each time that it is sent. */
export const CALL_HEADER = 'v4l2d-call';
/** On a call that is sent again: the milliseconds since the first time. */
export const REPEAT_HEADER = 'v4l2d-repeat';
/** The numbers of calls that will not be sent again, between commas. */
export const DONE_HEADER = 'v4l2d-done';

/** With EALREADY: the call goes on, and the client is to send it again. */
export const STILL_WAITING = 'STILL_WAITING';
/** With EIO: a call that was sent again may have run before, and its reply is no longer kept. */
export const REPLY_LOST = 'REPLY_LOST';

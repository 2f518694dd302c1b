import type { Route } from '../route.js';
import { addFault, plug, removeFault, setControl, setLink, show, unplug } from './actions.js';
import { files } from './files.js';
import { sendPicture } from './picture.js';
import { sendState } from './state.js';

const rows: readonly Omit<Route, 'role'>[] = [
  ...files,
  { method: 'GET', path: '/page/state', handle: sendState },
  { method: 'GET', path: '/page/picture', handle: sendPicture },
  { method: 'POST', path: '/page/control', handle: setControl },
  { method: 'POST', path: '/page/link', handle: setLink },
  { method: 'POST', path: '/page/plug', handle: plug },
  { method: 'POST', path: '/page/unplug', handle: unplug },
  { method: 'POST', path: '/page/show', handle: show },
  { method: 'POST', path: '/page/fault', handle: addFault },
  { method: 'DELETE', path: '/page/fault', handle: removeFault },
];

/** The web page's own routes, which are no API. They reach every rig by its public id, so all need the lab token. */
export const pageRoutes: readonly Route[] = rows.map((row) => ({ ...row, role: 'lab' }));

import { loadRigs } from '../support/load-rigs.js';
import { itSendsFiles } from '../support/sent-files.js';

describe('the TypeScript client, given a rig file,', () => itSendsFiles(loadRigs.TypeScript));

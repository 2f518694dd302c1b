import { loadRigs } from '../../support/load-rigs.js';
import { itSendsFiles } from '../../support/sent-files.js';

for (const language of ['Python', 'Go']) {
  describe(`the ${language} client, given a rig file,`, function () {
    this.timeout(600_000);
    itSendsFiles(loadRigs[language]);
  });
}

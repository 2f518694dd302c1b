import assert from 'node:assert/strict';
import { mock } from 'node:test';
import { Lease } from '../../dist/base/lease.js';
import { LONGEST_DELAY_MS, LongTimer, sleep } from '../../dist/base/long-timer.js';

const DAY = 86_400_000;

describe('a timer that is longer than those of Node', () => {
  /** Runs `use(passDays)` on timers that move only when told. */
  function withMockTimers(use) {
    mock.timers.enable({ apis: ['setTimeout'] });
    try {
      use((days) => {
        for (let hours = 0; hours < days * 24; hours++) mock.timers.tick(DAY / 24);
      });
    } finally {
      mock.timers.reset();
    }
  }

  it('fires once, when its whole delay has passed', () =>
    withMockTimers((passDays) => {
      let fired = 0;
      new LongTimer(60 * DAY, () => fired++);
      passDays(59);
      assert.equal(fired, 0);
      passDays(2);
      assert.equal(fired, 1);
      passDays(100);
      assert.equal(fired, 1);
    }));

  it('stays cancelled, whenever that was', () =>
    withMockTimers((passDays) => {
      const timer = new LongTimer(30 * DAY, () => assert.fail('it fired'));
      passDays(26);
      timer.cancel();
      timer.refresh();
      passDays(100);
    }));

  it('gives a lease all of its time, from its last renewal', () =>
    withMockTimers((passDays) => {
      let expired = false;
      const lease = new Lease(40 * DAY, () => (expired = true));
      passDays(39);
      lease.renew();
      passDays(39);
      assert.equal(expired, false);
      passDays(2);
      assert.equal(expired, true);
    }));

  it('sleeps on real timers until its signal aborts', async () => {
    for (const milliseconds of [LONGEST_DELAY_MS + 1, 30 * DAY, Infinity]) {
      const controller = new AbortController();
      setTimeout(() => controller.abort(new Error('enough')), 20);
      await assert.rejects(sleep(milliseconds, controller.signal), /enough/);
    }
  });
});

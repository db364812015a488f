import { expect, it } from 'vitest';
import { Admission } from '../../src/listeners/admission.ts';
import { FakeClock } from '../supervisor/fake-host.ts';

it('counts max-rate by the minute', () => {
  const clock = new FakeClock();
  const admission = new Admission(clock);
  const callAfter = (seconds) => {
    clock.advance(seconds);
    return admission.countCall({ maxRate: 2 });
  };
  expect([0, 59, 1, 30, 29].map(callAfter)).toEqual([true, true, true, true, false]);
});

import { type Log, writeFully } from '@tools/core';
import type { Resolver } from '../lookup/resolver.ts';
import { isTerminal } from './descriptors.ts';

const INTERVAL_MS = 200;
const ERASE_LINE = '\r\x1b[K';

/** Counts answers, and shows the count on a terminal whose user cannot see them. */
export class Progress {
  answered = 0;
  private draw: (() => void) | undefined;

  count(): void {
    // A run that never waits gives the timer no turn.
    if ((++this.answered & 0xffff) === 0) this.draw?.();
  }

  async during<T>(resolver: Resolver, log: Log, work: () => Promise<T>): Promise<T> {
    if (!(await isTerminal(2)) || (await isTerminal(1))) return work();
    let isShown = false;
    const erase = (): void => {
      if (isShown) writeFully(2, ERASE_LINE);
      isShown = false;
    };
    this.draw = () => {
      writeFully(2, `${ERASE_LINE}${this.answered} answered, ${resolver.pending} waiting, ${resolver.queries} queries`);
      isShown = true;
    };
    const sink = log.redirect((line) => {
      erase();
      sink(line);
    });
    const timer = setInterval(this.draw, INTERVAL_MS);
    try {
      return await work();
    } finally {
      clearInterval(timer);
      erase();
    }
  }
}

import { ToolError } from './errors.ts';

/** The server kept us waiting, so asking it again would be slow too. */
export class TimedOut extends ToolError {}

/** A moment by which a whole exchange must be over, however steadily its bytes trickle in. */
export class Deadline {
  private readonly at: number;

  constructor(private readonly seconds: number) {
    this.at = performance.now() + seconds * 1000;
  }

  /** This deadline, or one `seconds` from now if that is sooner. */
  atMost(seconds: number): Deadline {
    const other = new Deadline(seconds);
    return other.at < this.at ? other : this;
  }

  /** `work`, unless the deadline comes first. `doing` completes "timed out while ...". */
  race<T>(work: Promise<T>, doing = 'waiting for the reply'): Promise<T> {
    return new Promise((resolve, reject) => {
      const expire = (): void =>
        reject(new TimedOut('unavailable', `timed out after ${this.seconds} s while ${doing}`));
      const left = this.at - performance.now();
      // A timer cannot fire if each wait is over in less than its millisecond.
      if (left <= 0) expire();
      // If this process was too busy to look, the reply may be waiting already: it gets read first.
      const timer = setTimeout(() => setImmediate(expire), Math.max(left, 0));
      work.then(resolve, reject).finally(() => clearTimeout(timer));
    });
  }
}

import { outputFailure, print } from '@tools/core';
import { ByteWriter } from '../format/byte-writer.ts';

const FULL_BYTES = 2 ** 18;

/** Standard output for a stream of replies: buffered, and never blocking the queries that are under way. */
export class Output {
  /** Write here. It is swapped for another while its bytes are on their way. */
  writer = new ByteWriter(2 * FULL_BYTES);
  private spare = new ByteWriter(2 * FULL_BYTES);
  private flushing: Promise<void> = Promise.resolve();

  /** Where nothing else goes on meanwhile, `mayBlock` spares loading Node's streams. */
  constructor(private readonly mayBlock: boolean) {
    // The write's callback gets the error too.
    if (!mayBlock) process.stdout.on('error', () => {});
  }

  get isFull(): boolean {
    return this.writer.length >= FULL_BYTES;
  }

  /** Resolves when all that was written so far has been taken by the system. */
  flush(): Promise<void> {
    this.flushing = this.flushing.then(() => {
      if (this.writer.length === 0) return undefined;
      [this.writer, this.spare] = [this.spare, this.writer];
      return this.send(this.spare.take());
    });
    return this.flushing;
  }

  private async send(bytes: Buffer): Promise<void> {
    if (this.mayBlock) return print(bytes);
    const error = await new Promise((resolve) => process.stdout.write(bytes, resolve));
    if (error) throw outputFailure(error);
  }
}

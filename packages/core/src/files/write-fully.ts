import { writeSync } from 'node:fs';
import { describeCause, errorCode, ToolError } from '../errors.ts';

/** Whoever read our output has gone, as `head` does. */
export class ClosedPipe extends Error {}

/** Blocks for a millisecond: a descriptor inherited in non-blocking mode offers no other way to wait. */
export function pause(): void {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1);
}

export function writeFully(descriptor: number, data: string | Uint8Array): void {
  const bytes = typeof data === 'string' ? Buffer.from(data) : data;
  for (let written = 0; written < bytes.length; ) {
    try {
      written += writeSync(descriptor, bytes, written);
    } catch (error) {
      if (errorCode(error) !== 'EAGAIN') throw error;
      pause();
    }
  }
}

/** What to throw when writing to standard output fails. */
export function outputFailure(cause: unknown): Error {
  if (errorCode(cause) === 'EPIPE' || errorCode(cause) === 'ECONNRESET') return new ClosedPipe();
  return new ToolError('io', `cannot write to standard output: ${describeCause(cause)}`, { cause });
}

/** Writes to standard output before returning, so that a failure is seen and an exit loses nothing. */
export function print(data: string | Uint8Array): void {
  try {
    writeFully(1, data);
  } catch (cause) {
    throw outputFailure(cause);
  }
}

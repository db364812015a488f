import { closeSync, fstatSync, openSync, readSync } from 'node:fs';

/** Bytes that are read a part at a time. */
export interface ByteSource {
  readonly size: number;
  /** May give fewer bytes at the end. */
  read(start: number, end: number): Buffer;
  close(): void;
}

export function bufferSource(bytes: Buffer): ByteSource {
  return { size: bytes.length, read: (start, end) => bytes.subarray(start, end), close: () => {} };
}

/** The file stays open, so replacing it meanwhile does no harm. */
export function fileSource(file: string): ByteSource {
  let descriptor: number | undefined = openSync(file, 'r');
  const { size } = fstatSync(descriptor);
  return {
    size,
    read(start, end) {
      if (descriptor === undefined) throw new Error('the offline data has been closed');
      const bytes = Buffer.allocUnsafe(Math.max(0, Math.min(end, size) - start));
      return bytes.subarray(0, readSync(descriptor, bytes, 0, bytes.length, start));
    },
    close() {
      if (descriptor !== undefined) closeSync(descriptor);
      descriptor = undefined;
    },
  };
}

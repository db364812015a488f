import { isUtf8 } from 'node:buffer';

const EMPTY: Buffer = Buffer.alloc(0);

/** UTF-8 where the bytes are valid UTF-8, else Latin-1. */
export function decodeBytes(bytes: Buffer): string {
  return bytes.toString(isUtf8(bytes) ? 'utf8' : 'latin1');
}

function utf16Variant(head: Buffer): 'utf-16le' | 'utf-16be' | undefined {
  const [first, second] = head;
  if (first === 0xff && second === 0xfe) return 'utf-16le';
  if (first === 0xfe && second === 0xff) return 'utf-16be';
  // Without a mark: every format here starts with ASCII, which UTF-16 pairs with a zero byte.
  if (first !== 0 && second === 0) return 'utf-16le';
  if (first === 0 && second !== 0 && second !== undefined) return 'utf-16be';
  return undefined;
}

/** Makes a stream of text ASCII-compatible: UTF-16 becomes UTF-8, and a byte order mark is dropped. */
export class Transcoder {
  private head: Buffer | undefined = EMPTY;
  private utf16: InstanceType<typeof TextDecoder> | undefined;

  push(chunk: Buffer): Buffer {
    if (this.head === undefined) return this.convert(chunk);
    const head = this.head.length === 0 ? chunk : Buffer.concat([this.head, chunk]);
    if (head.length < (head[0] === 0xef ? 3 : 2)) {
      this.head = Buffer.from(head);
      return EMPTY;
    }
    this.head = undefined;
    const variant = utf16Variant(head);
    if (variant) this.utf16 = new TextDecoder(variant);
    const hasUtf8Mark = head[0] === 0xef && head[1] === 0xbb && head[2] === 0xbf;
    return this.convert(hasUtf8Mark ? head.subarray(3) : head);
  }

  end(): Buffer {
    return this.utf16 ? Buffer.from(this.utf16.decode()) : (this.head ?? EMPTY);
  }

  private convert(chunk: Buffer): Buffer {
    return this.utf16 ? Buffer.from(this.utf16.decode(chunk, { stream: true })) : chunk;
  }
}

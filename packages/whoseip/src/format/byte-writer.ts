const DOT = 0x2e;
const ZERO = 0x30;

/** Builds output as bytes. Numbers are written digit by digit, which spares bulk runs millions of strings. */
export class ByteWriter {
  length = 0;
  private buffer: Buffer = Buffer.allocUnsafe(1024);

  bytes(source: Uint8Array): void {
    const buffer = this.reserve(source.length);
    if (source.length > 24) buffer.set(source, this.length);
    else for (let index = 0; index < source.length; index++) buffer[this.length + index] = source[index] as number;
    this.length += source.length;
  }

  byte(value: number): void {
    this.reserve(1)[this.length++] = value;
  }

  text(text: string): void {
    const buffer = this.reserve(text.length * 3);
    let at = this.length;
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index);
      if (code > 0x7f) {
        at += buffer.write(text.slice(index), at);
        break;
      }
      buffer[at++] = code;
    }
    this.length = at;
  }

  /** Text in which each character stands for one byte. */
  latin1(text: string): void {
    const written = this.reserve(text.length).write(text, this.length, 'latin1');
    this.length += written;
  }

  integer(value: number): void {
    if (value > 0x7fffffff) {
      this.text(String(value));
      return;
    }
    const buffer = this.reserve(10);
    let digits = 1;
    for (let limit = 10; value >= limit; limit *= 10) digits++;
    this.length += digits;
    for (let at = this.length, rest = value | 0; digits-- > 0; rest = (rest / 10) | 0)
      buffer[--at] = ZERO + (rest % 10);
  }

  ipv4(value: number): void {
    const buffer = this.reserve(16);
    let at = this.length;
    for (let shift = 24; shift >= 0; shift -= 8) {
      const octet = (value >>> shift) & 255;
      if (octet >= 100) buffer[at++] = ZERO + ((octet / 100) | 0);
      if (octet >= 10) buffer[at++] = ZERO + (((octet / 10) | 0) % 10);
      buffer[at++] = ZERO + (octet % 10);
      buffer[at++] = DOT;
    }
    this.length = at - 1;
  }

  /** Empties the writer. The bytes returned are valid only until it is written to again. */
  take(): Buffer {
    const content = this.buffer.subarray(0, this.length);
    this.length = 0;
    return content;
  }

  private reserve(bytes: number): Buffer {
    if (this.length + bytes > this.buffer.length) {
      const larger = Buffer.allocUnsafe(2 * (this.length + bytes));
      this.buffer.copy(larger, 0, 0, this.length);
      this.buffer = larger;
    }
    return this.buffer;
  }
}

const ZERO = 0x30;

// Each octet's digits and the dot after them, as one little-endian word.
const OCTET_TEXTS = new Int32Array(256);
const OCTET_LENGTHS = new Uint8Array(256);
for (let octet = 0; octet < 256; octet++) {
  const text = `${octet}.`;
  OCTET_LENGTHS[octet] = text.length;
  OCTET_TEXTS[octet] =
    text.charCodeAt(0) | (text.charCodeAt(1) << 8) | (text.charCodeAt(2) << 16) | (text.charCodeAt(3) << 24);
}

/** Builds output as bytes. Numbers are written digit by digit, which spares bulk runs millions of strings. */
export class ByteWriter {
  length = 0;
  private buffer: Buffer;
  private view: DataView;

  constructor(private capacity = 1024) {
    this.buffer = Buffer.allocUnsafeSlow(capacity);
    this.view = new DataView(this.buffer.buffer);
  }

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
    this.reserve(16);
    let at = this.length;
    for (let shift = 24; shift >= 0; shift -= 8) {
      const octet = (value >>> shift) & 255;
      this.view.setInt32(at, OCTET_TEXTS[octet] as number, true);
      at += OCTET_LENGTHS[octet] as number;
    }
    this.length = at - 1;
  }

  word(value: number): void {
    this.reserve(4);
    this.setWordAt(this.length, value);
    this.length += 4;
  }

  wordAt(offset: number): number {
    return this.view.getInt32(offset, true);
  }

  setWordAt(offset: number, value: number): void {
    this.view.setInt32(offset, value, true);
  }

  /** Word by word, which for a line of text beats the call into Buffer's native copy. */
  copy(source: ByteWriter, start: number, length: number): void {
    this.reserve(length + 4);
    source.reserve(4);
    const from = source.view;
    const { view, length: at } = this;
    for (let index = 0; index < length; index += 4) view.setInt32(at + index, from.getInt32(start + index, true), true);
    this.length += length;
  }

  /** Empties the writer. The bytes returned are valid only until it is written to again. */
  take(): Buffer {
    const content = this.buffer.subarray(0, this.length);
    this.length = 0;
    return content;
  }

  private reserve(bytes: number): Buffer {
    if (this.length + bytes > this.capacity) this.grow(2 * (this.length + bytes));
    return this.buffer;
  }

  private grow(capacity: number): void {
    const larger = Buffer.allocUnsafeSlow(capacity);
    this.buffer.copy(larger, 0, 0, this.length);
    this.buffer = larger;
    this.view = new DataView(larger.buffer);
    this.capacity = capacity;
  }
}

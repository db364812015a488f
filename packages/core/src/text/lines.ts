import { isUtf8 } from 'node:buffer';
import { ToolError } from '../errors.ts';
import { formatBytes } from './printable.ts';
import { decodeBytes, Transcoder } from './transcoder.ts';

export interface Line {
  text: string;
  /** Counted from 1. */
  number: number;
}

const LF = 0x0a;
const CR = 0x0d;
const LINE_END = /\r\n|\r|\n/;
const DEFAULT_MAX_LINE_BYTES = 2 ** 20;

/** Each line is judged alone, because files get appended to from editors with different settings. */
function splitAndDecode(bytes: Buffer): string[] {
  if (isUtf8(bytes)) return bytes.toString('utf8').split(LINE_END);
  return bytes
    .toString('latin1')
    .split(LINE_END)
    .map((line) => decodeBytes(Buffer.from(line, 'latin1')));
}

/** Turns chunks of a text file, however it was saved, into lines without their endings. */
export class LineDecoder {
  private readonly transcoder = new Transcoder();
  private rest: Buffer = Buffer.alloc(0);
  private count = 0;

  constructor(
    private readonly file: string,
    private readonly maxLineBytes: number = DEFAULT_MAX_LINE_BYTES,
  ) {}

  push(chunk: Buffer): Line[] {
    const bytes = Buffer.concat([this.rest, this.transcoder.push(chunk)]);
    // A CR in last place may be half of a CRLF, so it waits for the next chunk.
    const end = Math.max(bytes.lastIndexOf(LF), bytes.subarray(0, -1).lastIndexOf(CR)) + 1;
    this.rest = bytes.subarray(end);
    const lines = this.decode(bytes.subarray(0, end));
    if (this.rest.length > this.maxLineBytes + 1) throw this.tooLong(this.count + 1);
    return lines;
  }

  end(): Line[] {
    return this.decode(Buffer.concat([this.rest, this.transcoder.end()]));
  }

  private decode(bytes: Buffer): Line[] {
    const texts = splitAndDecode(bytes);
    if (texts.at(-1) === '') texts.pop();
    return texts.map((text) => {
      const number = ++this.count;
      if (text.includes('\0')) {
        throw new ToolError('data', 'the line holds a NUL byte, so this is not a text file', {
          location: { file: this.file, line: number },
          hint: 'unpack it if it is compressed, or save it as UTF-8',
        });
      }
      if (text.length > this.maxLineBytes) throw this.tooLong(number);
      // Concatenated files carry a byte order mark in the middle.
      return { text: text.charCodeAt(0) === 0xfeff ? text.slice(1) : text, number };
    });
  }

  private tooLong(line: number): ToolError {
    return new ToolError('data', `the line is longer than the limit of ${formatBytes(this.maxLineBytes)}`, {
      location: { file: this.file, line },
      hint: 'check that this is the right file',
    });
  }
}

/** The lines of a text that is in memory, decoded a part at a time. */
export function* splitLines(bytes: Buffer, file: string, maxLineBytes?: number): Generator<Line> {
  const decoder = new LineDecoder(file, maxLineBytes);
  for (let start = 0; start < bytes.length; start += 2 ** 16)
    yield* decoder.push(bytes.subarray(start, start + 2 ** 16));
  yield* decoder.end();
}

export function decodeLines(bytes: Buffer, file: string, maxLineBytes?: number): Line[] {
  return [...splitLines(bytes, file, maxLineBytes)];
}

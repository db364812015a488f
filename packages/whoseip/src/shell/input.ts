import { fstatSync } from 'node:fs';
import {
  ClosedPipe,
  decodeBytes,
  describeCause,
  errorCode,
  isSameFile,
  readChunks,
  ToolError,
  Transcoder,
} from '@tools/core';

/** Longer than any address. A term is cut to this, so an endless line takes no memory. */
export const MAX_TERM_LENGTH = 256;
const MAX_LINE_BYTES = 4096;
const UNLIMITED = Number.POSITIVE_INFINITY;

/** gzip, bzip2, xz and zstd, in hex. */
const COMPRESSED = /^(1f8b08|425a683.314159|fd377a585a|28b52ffd)/;

export const nameOf = (file: string): string => (file === '-' ? 'standard input' : file);

/** The chunks of a file, or of standard input for `-`, as they become available. */
export async function* chunksOf(file: string): AsyncGenerator<Buffer> {
  const location = { file: nameOf(file) };
  if (isSameFile(file === '-' ? 0 : file, 1)) {
    throw new ToolError('usage', 'the input is also the output', { location, hint: 'write to another file' });
  }
  let isFirst = true;
  for await (const chunk of rawChunksOf(file)) {
    if (isFirst && COMPRESSED.test(chunk.toString('hex', 0, 8))) {
      throw new ToolError('data', 'the input is compressed', { location, hint: 'unpack it with zcat or the like' });
    }
    isFirst = false;
    yield chunk;
  }
}

async function* rawChunksOf(file: string): AsyncGenerator<Buffer> {
  if (file !== '-') return yield* readChunks(file, { maxBytes: UNLIMITED });
  const input = fstatSync(0);
  if (input.isFile() || input.isDirectory()) {
    return yield* readChunks(nameOf(file), { maxBytes: UNLIMITED, descriptor: 0 });
  }
  try {
    // Under inetd the same socket carries our replies, so it must outlive the reading.
    yield* process.stdin.iterator({ destroyOnReturn: false });
  } catch (cause) {
    if (errorCode(cause) === 'ECONNRESET') throw new ClosedPipe();
    throw new ToolError('no-input', `cannot read standard input: ${describeCause(cause)}`);
  }
}

export async function* transcoded(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const transcoder = new Transcoder();
  for await (const chunk of chunks) yield transcoder.push(chunk);
  yield transcoder.end();
}

export function cleanTerm(text: string): string {
  const term = text.trim();
  return term.length > MAX_TERM_LENGTH ? term.slice(0, MAX_TERM_LENGTH) : term;
}

function termsIn(bytes: Buffer): string[] {
  const text = decodeBytes(bytes);
  const terms: string[] = [];
  for (const line of text.split(text.includes('\r') ? /[\r\n]/ : '\n')) {
    const term = cleanTerm(line);
    if (term !== '') terms.push(term);
  }
  return terms;
}

/** One term for each line that is not blank. An overlong line gives its term at once, and its rest is dropped. */
export async function* termBatches(chunks: AsyncIterable<Buffer>): AsyncGenerator<string[]> {
  let rest: Buffer = Buffer.alloc(0);
  let isSkipping = false;
  for await (const chunk of transcoded(chunks)) {
    let bytes = rest.length > 0 ? Buffer.concat([rest, chunk]) : chunk;
    if (isSkipping) {
      const lineEnd = bytes.findIndex((byte) => byte === 0x0a || byte === 0x0d);
      if (lineEnd < 0) continue;
      bytes = bytes.subarray(lineEnd);
    }
    const end = Math.max(bytes.lastIndexOf(0x0a), bytes.lastIndexOf(0x0d)) + 1;
    const terms = termsIn(bytes.subarray(0, end));
    rest = bytes.subarray(end);
    isSkipping = rest.length > MAX_LINE_BYTES;
    if (isSkipping) {
      // The dots keep an address followed by a flood of blanks from passing for a whole line.
      terms.push(`${cleanTerm(decodeBytes(rest)).slice(0, MAX_TERM_LENGTH - 3)}...`);
      rest = Buffer.alloc(0);
    }
    yield terms;
  }
  yield termsIn(rest);
}

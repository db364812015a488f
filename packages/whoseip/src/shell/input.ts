import { fstatSync } from 'node:fs';
import { ClosedPipe, describeCause, errorCode, isSameFile, readChunks, ToolError, Transcoder } from '@tools/core';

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

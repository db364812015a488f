import { decodeBytes, formatIPv4 } from '@tools/core';

/**
 * What was asked. A line that is an IPv4 address and nothing else is kept as a signed 32-bit integer,
 * which spares bulk runs a string for each.
 */
export type Term = string | number;

/** Longer than any address. A term is cut to this, so an endless line takes no memory. */
const MAX_TERM_LENGTH = 256;
const MAX_LINE_BYTES = 4096;
const LF = 0x0a;
const CR = 0x0d;
const DOT = 0x2e;
const ZERO = 0x30;

export const termText = (term: Term): string => (typeof term === 'number' ? formatIPv4(term) : term);

export function cleanTerm(text: string): string {
  const term = text.trim();
  return term.length > MAX_TERM_LENGTH ? term.slice(0, MAX_TERM_LENGTH) : term;
}

/** One term for each line that is not blank. The bytes end with a line ending. */
function termsIn(bytes: Buffer): Term[] {
  const terms: Term[] = [];
  for (let start = 0, at = 0; start < bytes.length; start = ++at) {
    // The rules of `parseIPv4`, on bytes.
    let address = 0;
    let octet = -1;
    let dots = 0;
    let byte = bytes[at] as number;
    for (; ; byte = bytes[++at] as number) {
      const digit = byte - ZERO;
      if (digit >= 0 && digit <= 9 && octet !== 0 && octet < 26) {
        octet = octet < 0 ? digit : octet * 10 + digit;
      } else if (byte === DOT && octet >= 0 && octet <= 255) {
        address = (address << 8) | octet;
        octet = -1;
        dots++;
      } else {
        break;
      }
    }
    if ((byte === LF || byte === CR) && dots === 3 && octet >= 0 && octet <= 255) {
      terms.push((address << 8) | octet);
      continue;
    }
    let seen = 0;
    for (; byte !== LF && byte !== CR; byte = bytes[++at] as number) seen |= byte;
    if (at === start) continue;
    const term = cleanTerm(seen < 0x80 ? bytes.toString('latin1', start, at) : decodeBytes(bytes.subarray(start, at)));
    if (term !== '') terms.push(term);
  }
  return terms;
}

/** The terms in each chunk. An overlong line gives its term at once, and its rest is dropped. */
export async function* termBatches(chunks: AsyncIterable<Buffer> | Iterable<Buffer>): AsyncGenerator<Term[]> {
  let rest: Buffer = Buffer.alloc(0);
  let isSkipping = false;
  for await (const chunk of chunks) {
    let bytes = rest.length > 0 ? Buffer.concat([rest, chunk]) : chunk;
    if (isSkipping) {
      const lineEnd = bytes.findIndex((byte) => byte === LF || byte === CR);
      if (lineEnd < 0) continue;
      bytes = bytes.subarray(lineEnd);
    }
    const end = bytes.findLastIndex((byte) => byte === LF || byte === CR) + 1;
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
  yield termsIn(Buffer.concat([rest, Buffer.of(LF)]));
}

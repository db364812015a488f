import { ADDRESS_BITS, type Family, rangeSize } from '@tools/core';
import { ByteWriter } from '../format/byte-writer.ts';
import type { CountryRange } from './database.ts';
import {
  ADDRESS_BYTES,
  BLOCK_SEGMENTS,
  MAGIC,
  OFFSET_BYTES,
  TABLE_VERSION,
  type TableHeader,
  type TableInfo,
} from './table-layout.ts';

interface Segment {
  first: bigint;
  last: bigint;
  /** Empty for none. */
  country: string;
}

/** Cuts the whole address space into segments. Where ranges overlap the narrowest wins, and of equals the first. */
function* segmentsOf(all: readonly CountryRange[], family: Family): Generator<Segment> {
  const ranges = all.filter(({ range }) => range.family === family);
  ranges.sort((a, b) => (a.range.first < b.range.first ? -1 : Number(a.range.first > b.range.first)));
  const end = 1n << BigInt(ADDRESS_BITS[family]);
  /** The ranges that have begun, with the winner last. */
  const open: CountryRange[] = [];
  let next = 0;
  const winnerAt = (position: bigint): CountryRange | undefined => {
    while (open.length > 0 && (open.at(-1) as CountryRange).range.last < position) open.pop();
    for (; ranges[next]?.range.first === position; next++) {
      const begun = ranges[next] as CountryRange;
      open.splice(open.findLastIndex(({ range }) => rangeSize(range) > rangeSize(begun.range)) + 1, 0, begun);
    }
    return open.at(-1);
  };
  let first = 0n;
  for (let winner = winnerAt(first); first < end; ) {
    const nextStart = ranges[next]?.range.first ?? end;
    const position = winner && winner.range.last < nextStart ? winner.range.last + 1n : nextStart;
    const successor = winnerAt(position);
    if (successor === winner && position < end) continue;
    yield { first, last: position - 1n, country: winner?.country ?? '' };
    [first, winner] = [position, successor];
  }
}

function writeVarint(out: ByteWriter, value: bigint): void {
  let rest = value;
  for (; rest >= 0x80n; rest >>= 7n) out.byte(Number(rest & 0x7fn) | 0x80);
  out.byte(Number(rest));
}

function encodeSection(
  segments: Iterable<Segment>,
  family: Family,
  countries: string[],
): { blocks: number; data: Buffer } {
  const numbers = new Map(['', ...countries].map((country, index) => [country, BigInt(index)]));
  const hex = (value: bigint | number, bytes: number): string => value.toString(16).padStart(bytes * 2, '0');
  const index: string[] = [];
  const body = new ByteWriter();
  let count = 0;
  for (const { first, last, country } of segments) {
    if (count++ % BLOCK_SEGMENTS === 0) index.push(hex(first, ADDRESS_BYTES[family]) + hex(body.length, OFFSET_BYTES));
    const size = last - first + 1n;
    const shift = (size & -size).toString(2).length - 1;
    writeVarint(body, numbers.get(country) as bigint);
    body.byte(shift);
    writeVarint(body, size >> BigInt(shift));
  }
  return { blocks: index.length, data: Buffer.concat([Buffer.from(index.join(''), 'hex'), body.take()]) };
}

/** Takes ranges in any order. A range whose country is empty punches a hole in wider ones. */
export function encodeTable(ranges: readonly CountryRange[], info: TableInfo): Buffer {
  const uses = new Map<string, number>();
  for (const { country } of ranges) if (country !== '') uses.set(country, (uses.get(country) ?? 0) + 1);
  // The commonest countries get the one-byte numbers.
  const countries = [...uses].sort((a, b) => b[1] - a[1]).map(([country]) => country);
  const ipv4 = encodeSection(segmentsOf(ranges, 4), 4, countries);
  const ipv6 = encodeSection(segmentsOf(ranges, 6), 6, countries);
  const header: TableHeader = {
    version: TABLE_VERSION,
    ...info,
    countries,
    sections: {
      4: { blocks: ipv4.blocks, bytes: ipv4.data.length },
      6: { blocks: ipv6.blocks, bytes: ipv6.data.length },
    },
  };
  return Buffer.concat([Buffer.from(`${MAGIC}${JSON.stringify(header)}\n`), ipv4.data, ipv6.data]);
}

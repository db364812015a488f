import { ADDRESS_BITS, type Address, type Family, ipv4Value, ToolError } from '@tools/core';
import { lastAtOrBelow, type Position, positionOf } from '../address/position.ts';
import type { CountryRange, OfflineDatabase } from './database.ts';
import { ADDRESS_BYTES, MAGIC, OFFSET_BYTES, TABLE_VERSION, type TableHeader } from './table-layout.ts';

interface Block {
  /** Where each segment starts, and where the next block does. */
  starts: Position[];
  countries: (string | undefined)[];
}

const POWERS_OF_TWO = Array.from({ length: 33 }, (_, shift) => 2 ** shift);

export function isCountryTable(head: Buffer): boolean {
  return head.toString('latin1', 0, MAGIC.length) === MAGIC;
}

function damaged(file: string): ToolError {
  return new ToolError('data', 'the country table is damaged', {
    location: { file },
    hint: 'remove it, or run whoseip --update-db',
  });
}

class Section {
  private readonly blocks: (Block | undefined)[];
  private readonly rowBytes: number;
  private blockStarts: Position[] | undefined;

  constructor(
    private readonly family: Family,
    private readonly bytes: Buffer,
    private readonly header: TableHeader,
    private readonly file: string,
  ) {
    this.blocks = new Array(header.sections[family].blocks);
    this.rowBytes = ADDRESS_BYTES[family] + OFFSET_BYTES;
  }

  find(position: Position): CountryRange | undefined {
    this.blockStarts ??= Array.from(this.blocks, (_, index) => this.blockStart(index));
    const index = Math.max(0, lastAtOrBelow(this.blockStarts, position));
    this.blocks[index] ??= this.decode(index);
    const block = this.blocks[index] as Block;
    return this.rangeAt(block, lastAtOrBelow(block.starts, position));
  }

  *ranges(): Generator<CountryRange> {
    for (let index = 0; index < this.blocks.length; index++) {
      const block = this.decode(index);
      yield* block.countries.flatMap((_, segment) => this.rangeAt(block, segment) ?? []);
    }
  }

  private rangeAt({ starts, countries }: Block, segment: number): CountryRange | undefined {
    const country = countries[segment];
    if (country === undefined) return undefined;
    const start = starts[segment] as Position;
    const next = starts[segment + 1] as Position;
    const first = typeof start === 'number' ? ipv4Value(start) : start;
    const last = typeof next === 'number' ? ipv4Value(next - 1) : next - 1n;
    return { range: { family: this.family, first, last }, country };
  }

  private blockStart(index: number): Position {
    const at = index * this.rowBytes;
    if (this.family === 4) return this.bytes.readUInt32BE(at);
    return (this.bytes.readBigUInt64BE(at) << 64n) | this.bytes.readBigUInt64BE(at + 8);
  }

  private blockOffset(index: number): number {
    if (index === this.blocks.length) return this.bytes.length;
    return this.blocks.length * this.rowBytes + this.bytes.readUInt32BE((index + 1) * this.rowBytes - OFFSET_BYTES);
  }

  private decode(index: number): Block {
    const { bytes, header } = this;
    const end = Math.min(this.blockOffset(index + 1), bytes.length);
    let at = this.blockOffset(index);
    const readSmall = (): number => {
      let value = 0;
      for (let scale = 1, byte = 0x80; byte >= 0x80; scale *= 0x80) {
        byte = bytes[at++] ?? 0;
        value += (byte & 0x7f) * scale;
      }
      return value;
    };
    const readLarge = (): bigint => {
      let value = 0n;
      for (let shift = 0n, byte = 0x80; byte >= 0x80 && shift < 140n; shift += 7n) {
        byte = bytes[at++] ?? 0;
        value |= BigInt(byte & 0x7f) << shift;
      }
      return value;
    };
    let start = this.blockStart(index);
    const block: Block = { starts: [start], countries: [] };
    while (at < end) {
      const country = readSmall();
      const shift = bytes[at++] ?? 0;
      start =
        typeof start === 'number'
          ? start + readSmall() * (POWERS_OF_TWO[shift] ?? 0)
          : start + (readLarge() << BigInt(shift));
      block.starts.push(start);
      block.countries.push(country === 0 ? undefined : header.countries[country - 1]);
    }
    const expected = index + 1 < this.blocks.length ? this.blockStart(index + 1) : 2 ** ADDRESS_BITS[this.family];
    if (!(start >= expected && start <= expected)) throw damaged(this.file);
    return block;
  }
}

function readHeader(bytes: Buffer, end: number, file: string): TableHeader {
  try {
    const header: TableHeader = JSON.parse(bytes.toString('utf8', MAGIC.length, end));
    if (header.version > TABLE_VERSION) {
      throw new ToolError('data', 'the country table is from a newer whoseip', {
        location: { file },
        hint: 'remove it',
      });
    }
    const { 4: ipv4, 6: ipv6 } = header.sections;
    const fits = ({ blocks, bytes: size }: typeof ipv4, family: Family): boolean =>
      Number.isInteger(blocks) && blocks > 0 && blocks * (ADDRESS_BYTES[family] + OFFSET_BYTES) < size;
    const hasCountries = header.countries.every((country) => /^[A-Z]{2}$/.test(country));
    if (end + ipv4.bytes + ipv6.bytes === bytes.length && fits(ipv4, 4) && fits(ipv6, 6) && hasCountries) return header;
  } catch (error) {
    if (error instanceof ToolError) throw error;
  }
  throw damaged(file);
}

export function readCountryTable(bytes: Buffer, file: string): OfflineDatabase {
  const start = bytes.indexOf('\n', MAGIC.length) + 1;
  const header = readHeader(bytes, start, file);
  const middle = start + header.sections[4].bytes;
  const ipv4 = new Section(4, bytes.subarray(start, middle), header, file);
  const ipv6 = new Section(6, bytes.subarray(middle), header, file);
  return {
    date: header.date,
    find: ({ family, value }: Address) => (family === 4 ? ipv4 : ipv6).find(positionOf(family, value)),
    *ranges() {
      yield* ipv4.ranges();
      yield* ipv6.ranges();
    },
  };
}

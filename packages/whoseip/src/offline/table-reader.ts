import { ADDRESS_BITS, type Address, type Family, ipv4Value, ToolError } from '@tools/core';
import { lastAtOrBelow, type Position, positionOf } from '../address/position.ts';
import type { ByteSource } from './byte-source.ts';
import type { CountryRange, OfflineDatabase } from './database.ts';
import { ADDRESS_BYTES, MAGIC, OFFSET_BYTES, TABLE_VERSION, type TableHeader } from './table-layout.ts';

interface Block {
  /** Where each segment starts, and where the next block does. */
  starts: Position[];
  countries: (string | undefined)[];
}

const MAX_HEADER_BYTES = 8192;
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
  private indexView: DataView | undefined;

  constructor(
    private readonly family: Family,
    private readonly source: ByteSource,
    private readonly start: number,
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

  private get index(): DataView {
    if (!this.indexView) {
      const bytes = this.source.read(this.start, this.start + this.blocks.length * this.rowBytes);
      if (bytes.length < this.blocks.length * this.rowBytes) throw damaged(this.file);
      this.indexView = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    }
    return this.indexView;
  }

  private blockStart(index: number): Position {
    const at = index * this.rowBytes;
    if (this.family === 4) return this.index.getUint32(at);
    return (this.index.getBigUint64(at) << 64n) | this.index.getBigUint64(at + 8);
  }

  private blockOffset(index: number): number {
    if (index === this.blocks.length) return this.start + this.header.sections[this.family].bytes;
    return this.start + this.index.byteLength + this.index.getUint32((index + 1) * this.rowBytes - OFFSET_BYTES);
  }

  private decode(index: number): Block {
    const { header } = this;
    const bytes = this.source.read(this.blockOffset(index), this.blockOffset(index + 1));
    let at = 0;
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
    while (at < bytes.length) {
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

function readHeader(line: Buffer, size: number, file: string): TableHeader {
  try {
    const header: TableHeader = JSON.parse(line.toString('utf8', MAGIC.length));
    if (header.version > TABLE_VERSION) {
      throw new ToolError('data', 'the country table is from a newer whoseip', {
        location: { file },
        hint: 'remove it',
      });
    }
    const { 4: ipv4, 6: ipv6 } = header.sections;
    const fits = ({ blocks, bytes }: typeof ipv4, family: Family): boolean =>
      Number.isInteger(blocks) && blocks > 0 && blocks * (ADDRESS_BYTES[family] + OFFSET_BYTES) < bytes;
    const hasCountries = header.countries.every((country) => /^[A-Z]{2}$/.test(country));
    if (line.length + ipv4.bytes + ipv6.bytes === size && fits(ipv4, 4) && fits(ipv6, 6) && hasCountries) return header;
  } catch (error) {
    if (error instanceof ToolError) throw error;
  }
  throw damaged(file);
}

export function readCountryTable(source: ByteSource, file: string): OfflineDatabase {
  const head = source.read(0, MAX_HEADER_BYTES);
  const start = head.indexOf('\n', MAGIC.length) + 1;
  const header = readHeader(head.subarray(0, start), source.size, file);
  const ipv4 = new Section(4, source, start, header, file);
  const ipv6 = new Section(6, source, start + header.sections[4].bytes, header, file);
  return {
    date: header.date,
    close: source.close,
    find: ({ family, value }: Address) => (family === 4 ? ipv4 : ipv6).find(positionOf(family, value)),
    *ranges() {
      yield* ipv4.ranges();
      yield* ipv6.ranges();
    },
  };
}

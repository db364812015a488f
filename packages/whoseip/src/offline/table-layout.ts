// A country table, version 1:
//   MAGIC, a line of JSON (TableHeader), then for IPv4 and for IPv6 an index and the blocks it points to.
// The address space is cut into segments, each of one country or of none. A block holds up to BLOCK_SEGMENTS of
// them, and the index gives each block's first address and offset, so a look-up decodes one block only.
// A segment is varint(country), then its size as one byte `shift` and varint(size >> shift).
import type { Family } from '@tools/core';

export const MAGIC = 'whoseip-table\n';
export const TABLE_VERSION = 1;
export const BLOCK_SEGMENTS = 128;
export const OFFSET_BYTES = 4;
export const ADDRESS_BYTES: Readonly<Record<Family, number>> = { 4: 4, 6: 16 };

export interface TableInfo {
  /** YYYY-MM-DD. */
  date: string;
  credit: string;
}

export interface TableHeader extends TableInfo {
  version: number;
  /** Country 0 is none; country n is the nth here. */
  countries: string[];
  sections: Record<Family, { blocks: number; bytes: number }>;
}

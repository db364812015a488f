import { type Address, rangeSize } from '@tools/core';
import type { CacheEntry } from './entry.ts';

const compare = (a: bigint, b: bigint): number => (a < b ? -1 : Number(a > b));

/** The entries anchored in one block of addresses. Their ranges may nest and overlap. */
export class Bucket {
  /** Ordered by first address. */
  readonly entries: readonly CacheEntry[];
  /** For each entry, the nearest earlier one that reaches further, or -1. */
  private readonly outer: number[] = [];

  constructor(
    entries: readonly CacheEntry[],
    readonly loadedAt: number,
  ) {
    this.entries = entries.toSorted((a, b) => compare(a.network.range.first, b.network.range.first));
    for (const [index, { network }] of this.entries.entries()) {
      let outer = index - 1;
      while (outer >= 0 && this.lastOf(outer) < network.range.last) outer = this.outer[outer] as number;
      this.outer.push(outer);
    }
  }

  /** The narrowest entry that holds the address and is alive, given a limit on age in seconds. */
  find({ value }: Address, now: number, maxAge: number): CacheEntry | undefined {
    let low = 0;
    for (let high = this.entries.length; low < high; ) {
      const middle = (low + high) >>> 1;
      if ((this.entries[middle] as CacheEntry).network.range.first <= value) low = middle + 1;
      else high = middle;
    }
    let best: CacheEntry | undefined;
    for (let index = low - 1; index >= 0; ) {
      if (this.lastOf(index) < value) {
        index = this.outer[index] as number;
        continue;
      }
      const entry = this.entries[index--] as CacheEntry;
      if (entry.storedAt + Math.min(entry.ttl, maxAge) * 1000 <= now) continue;
      const order = best ? compare(rangeSize(entry.network.range), rangeSize(best.network.range)) : -1;
      if (order < 0 || (order === 0 && entry.storedAt > (best as CacheEntry).storedAt)) best = entry;
    }
    return best;
  }

  private lastOf(index: number): bigint {
    return (this.entries[index] as CacheEntry).network.range.last;
  }
}

import { ADDRESS_BITS, type Address, type Family } from './address.ts';
import type { Cidr } from './cidr.ts';

interface Level<Value> {
  length: number;
  hostBits: bigint;
  // Keyed by the prefix alone: V8 hashes a bigint by its low bits, which are all zero in a network address.
  values: Map<bigint, Value>;
}

/** Maps networks to values, and finds the longest prefix that holds an address. */
export class PrefixTable<Value> {
  /** Longest prefixes first. */
  private readonly levels: Record<Family, Level<Value>[]> = { 4: [], 6: [] };

  set({ family, first, length }: Cidr, value: Value): void {
    const levels = this.levels[family];
    let level = levels.find((candidate) => candidate.length === length);
    if (!level) {
      level = { length, hostBits: BigInt(ADDRESS_BITS[family] - length), values: new Map() };
      levels.push(level);
      levels.sort((a, b) => b.length - a.length);
    }
    level.values.set(first >> level.hostBits, value);
  }

  longestMatch({ family, value }: Address): Value | undefined {
    for (const { hostBits, values } of this.levels[family]) {
      const found = values.get(value >> hostBits);
      if (found !== undefined) return found;
    }
    return undefined;
  }
}

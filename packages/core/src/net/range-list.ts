import type { Family } from './address.ts';
import type { IpRange } from './cidr.ts';
import { LOWER_HALF, sortedOrder, UPPER_HALF } from './sorted-order.ts';

// An IPv4 range is one 64-bit word with its first address on top, so the native sort orders ranges.
const FIRST_HALF = UPPER_HALF;
const LAST_HALF = LOWER_HALF;

// An IPv6 range is its two addresses in network order.
const IPV6_BYTES = 16;
const IPV6_RANGE_BYTES = 32;

const DIGIT_BITS = 11;
const DIGIT_MASK = 2 ** DIGIT_BITS - 1;
/** Below this, setting up a radix sort costs more than it saves. */
const MIN_RADIX_LENGTH = 1024;

/** One pass of a radix sort: copies IPv4 ranges in the order of one digit of their first address. */
function distribute(from: Uint32Array, to: Uint32Array, length: number, shift: number): void {
  const next = new Uint32Array(DIGIT_MASK + 2);
  for (let at = FIRST_HALF; at < length * 2; at += 2) {
    (next[(((from[at] as number) >>> shift) & DIGIT_MASK) + 1] as number) += 2;
  }
  for (let digit = 1; digit <= DIGIT_MASK; digit++) (next[digit] as number) += next[digit - 1] as number;
  for (let at = 0; at < length * 2; at += 2) {
    const digit = ((from[at + FIRST_HALF] as number) >>> shift) & DIGIT_MASK;
    const place = next[digit] as number;
    next[digit] = place + 2;
    to[place] = from[at] as number;
    to[place + 1] = from[at + 1] as number;
  }
}

/** The IPv6 address at `to` less the one at `from`. It is rounded only when it is huge. */
function distance(view: DataView, from: number, to: number): number {
  let difference = 0;
  for (let at = 0; at < IPV6_BYTES; at += 4) {
    difference = difference * 2 ** 32 + (view.getUint32(to + at) - view.getUint32(from + at));
  }
  return difference;
}

/** A growable, packed list of one family's ranges: 8 bytes each for IPv4, 32 for IPv6. */
export class RangeList {
  length = 0;
  private words: BigUint64Array;
  private halves: Uint32Array;
  private view: DataView;

  constructor(
    readonly family: Family,
    capacity = 0,
  ) {
    this.words = new BigUint64Array(Math.max(capacity, 4) * (family === 4 ? 1 : 4));
    this.halves = new Uint32Array(this.words.buffer);
    this.view = new DataView(this.words.buffer);
  }

  push(first: bigint, last: bigint): void {
    if (this.family === 4) {
      this.pushIPv4(Number(first), Number(last));
      return;
    }
    const at = this.length++ * IPV6_RANGE_BYTES;
    if (at === this.words.byteLength) this.grow();
    this.view.setBigUint64(at, first >> 64n);
    this.view.setBigUint64(at + 8, first);
    this.view.setBigUint64(at + 16, last >> 64n);
    this.view.setBigUint64(at + 24, last);
  }

  pushIPv6(source: DataView, firstAt: number, lastAt: number): void {
    const at = this.length++ * IPV6_RANGE_BYTES;
    if (at === this.words.byteLength) this.grow();
    for (let byte = 0; byte < IPV6_BYTES; byte += 4) {
      this.view.setInt32(at + byte, source.getInt32(firstAt + byte));
      this.view.setInt32(at + IPV6_BYTES + byte, source.getInt32(lastAt + byte));
    }
  }

  pushIPv4(first: number, last: number): void {
    const at = this.length++ * 2;
    if (at === this.halves.length) this.grow();
    this.halves[at + FIRST_HALF] = first;
    this.halves[at + LAST_HALF] = last;
  }

  firstIPv4(index: number): number {
    return this.halves[index * 2 + FIRST_HALF] as number;
  }

  lastIPv4(index: number): number {
    return this.halves[index * 2 + LAST_HALF] as number;
  }

  boundsIPv4(): Uint32Array {
    const bounds = this.halves.slice(0, this.length * 2);
    // The two swaps together exchange the halves of each word.
    if (FIRST_HALF === 1) Buffer.from(bounds.buffer).swap64().swap32();
    return bounds;
  }

  boundsIPv6(): Buffer {
    return Buffer.from(this.words.buffer, 0, this.length * IPV6_RANGE_BYTES);
  }

  first(index: number): bigint {
    return this.family === 4 ? BigInt(this.firstIPv4(index)) : this.ipv6At(index * IPV6_RANGE_BYTES);
  }

  last(index: number): bigint {
    return this.family === 4 ? BigInt(this.lastIPv4(index)) : this.ipv6At(index * IPV6_RANGE_BYTES + IPV6_BYTES);
  }

  *[Symbol.iterator](): Generator<IpRange> {
    for (let index = 0; index < this.length; index++) {
      yield { family: this.family, first: this.first(index), last: this.last(index) };
    }
  }

  /** The same addresses as sorted ranges that neither overlap nor touch. */
  merged(): RangeList {
    return this.family === 4 ? this.mergedIPv4() : this.mergedIPv6();
  }

  private isSortedIPv4(): boolean {
    for (let index = 1; index < this.length; index++) {
      if (this.firstIPv4(index - 1) > this.firstIPv4(index)) return false;
    }
    return true;
  }

  /** Fills `target`, which has room, with our ranges in ascending order. Our own order is lost. */
  private sortIPv4Into(target: RangeList): void {
    if (this.length < MIN_RADIX_LENGTH) this.words.subarray(0, this.length).sort();
    if (this.isSortedIPv4()) {
      target.words.set(this.words.subarray(0, this.length));
      return;
    }
    distribute(this.halves, target.halves, this.length, 0);
    distribute(target.halves, this.halves, this.length, DIGIT_BITS);
    distribute(this.halves, target.halves, this.length, DIGIT_BITS * 2);
  }

  private mergedIPv4(): RangeList {
    const merged = new RangeList(4, this.length);
    this.sortIPv4Into(merged);
    // In place: writing never overtakes reading.
    for (let index = 0; index < this.length; ) {
      const first = merged.firstIPv4(index);
      let last = merged.lastIPv4(index++);
      while (index < this.length && merged.firstIPv4(index) <= last + 1) {
        last = Math.max(last, merged.lastIPv4(index++));
      }
      merged.pushIPv4(first, last);
    }
    return merged;
  }

  private mergedIPv6(): RangeList {
    const { view } = this;
    const order = sortedOrder(this.length, 4, (index, word) => view.getUint32(index * IPV6_RANGE_BYTES + word * 4));
    const merged = new RangeList(6, this.length);
    for (let index = 0; index < order.length; ) {
      const first = (order[index++] as number) * IPV6_RANGE_BYTES;
      let last = first + IPV6_BYTES;
      for (; index < order.length; index++) {
        const next = (order[index] as number) * IPV6_RANGE_BYTES;
        if (distance(view, last, next) > 1) break;
        if (distance(view, last, next + IPV6_BYTES) > 0) last = next + IPV6_BYTES;
      }
      merged.pushIPv6(view, first, last);
    }
    return merged;
  }

  private ipv6At(at: number): bigint {
    return (this.view.getBigUint64(at) << 64n) | this.view.getBigUint64(at + 8);
  }

  private grow(): void {
    const larger = new BigUint64Array(this.words.length * 2);
    larger.set(this.words);
    this.words = larger;
    this.halves = new Uint32Array(larger.buffer);
    this.view = new DataView(larger.buffer);
  }
}

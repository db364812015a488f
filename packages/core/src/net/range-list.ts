import type { Family } from './address.ts';
import type { IpRange } from './cidr.ts';

// An IPv4 range is one 64-bit word with its first address on top, so the native sort orders ranges.
const FIRST_HALF = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1 ? 1 : 0;
const LAST_HALF = 1 - FIRST_HALF;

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

/** A growable, packed list of one family's ranges: 8 bytes each for IPv4, 32 for IPv6. */
export class RangeList {
  length = 0;
  private words: BigUint64Array;
  private halves: Uint32Array;

  constructor(
    readonly family: Family,
    capacity = 0,
  ) {
    this.words = new BigUint64Array(Math.max(capacity, 4) * (family === 4 ? 1 : 4));
    this.halves = new Uint32Array(this.words.buffer);
  }

  push(first: bigint, last: bigint): void {
    if (this.family === 4) {
      this.pushIPv4(Number(first), Number(last));
      return;
    }
    const at = this.length++ * 4;
    if (at === this.words.length) this.grow();
    this.words[at] = first >> 64n;
    this.words[at + 1] = first;
    this.words[at + 2] = last >> 64n;
    this.words[at + 3] = last;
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

  first(index: number): bigint {
    return this.family === 4 ? BigInt(this.firstIPv4(index)) : this.ipv6At(index * 4);
  }

  last(index: number): bigint {
    return this.family === 4 ? BigInt(this.lastIPv4(index)) : this.ipv6At(index * 4 + 2);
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
    const { halves } = this;
    const compareWords = (a: number, b: number): number =>
      (halves[a * 2 + FIRST_HALF] as number) - (halves[b * 2 + FIRST_HALF] as number) ||
      (halves[a * 2 + LAST_HALF] as number) - (halves[b * 2 + LAST_HALF] as number);
    const order = Uint32Array.from({ length: this.length }, (_, index) => index).sort(
      (a, b) => compareWords(a * 4, b * 4) || compareWords(a * 4 + 1, b * 4 + 1),
    );
    const merged = new RangeList(6);
    for (let index = 0; index < order.length; ) {
      const first = this.first(order[index] as number);
      let last = this.last(order[index++] as number);
      while (index < order.length && this.first(order[index] as number) <= last + 1n) {
        const end = this.last(order[index++] as number);
        if (end > last) last = end;
      }
      merged.push(first, last);
    }
    return merged;
  }

  private ipv6At(word: number): bigint {
    return ((this.words[word] as bigint) << 64n) | (this.words[word + 1] as bigint);
  }

  private grow(): void {
    const larger = new BigUint64Array(this.words.length * 2);
    larger.set(this.words);
    this.words = larger;
    this.halves = new Uint32Array(larger.buffer);
  }
}

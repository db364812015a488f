import type { Family } from './address.ts';
import type { IpRange } from './cidr.ts';

// An IPv4 range is one 64-bit word with its first address on top, so the native sort orders ranges.
const FIRST_HALF = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1 ? 1 : 0;
const LAST_HALF = 1 - FIRST_HALF;

/** A growable, packed list of one family's ranges: 8 bytes each for IPv4, 32 for IPv6. */
export class RangeList {
  length = 0;
  private words: BigUint64Array = new BigUint64Array(16);
  private halves: Uint32Array = new Uint32Array(this.words.buffer);

  constructor(readonly family: Family) {}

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

  private mergedIPv4(): RangeList {
    this.words.subarray(0, this.length).sort();
    const merged = new RangeList(4);
    for (let index = 0; index < this.length; ) {
      const first = this.firstIPv4(index);
      let last = this.lastIPv4(index++);
      while (index < this.length && this.firstIPv4(index) <= last + 1) last = Math.max(last, this.lastIPv4(index++));
      merged.pushIPv4(first, last);
    }
    return merged;
  }

  private mergedIPv6(): RangeList {
    const compareWords = (a: number, b: number): number => {
      const left = this.words[a] as bigint;
      const right = this.words[b] as bigint;
      return left < right ? -1 : Number(left > right);
    };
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

import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { scratchDirectory } from '../../testkit/src/index.ts';
import { IpSet, IpSetBuilder, replaceFile, sortedOrder } from '../src/index.ts';

describe('replaceFile without following symlinks', () => {
  it('replaces a file, and refuses a link to it', () => {
    const directory = scratchDirectory({ file: 'old' });
    const [file, link] = [join(directory, 'file'), join(directory, 'link')];
    symlinkSync('file', link);
    replaceFile(file, 'new', { followSymlinks: false });
    expect(() => replaceFile(link, 'diverted', { followSymlinks: false })).toThrow('not a regular file');
    expect(readFileSync(file, 'utf8')).toBe('new');
  });
});

describe('an IpSet of many scattered ranges', () => {
  it('gives their bounds merged and in order, each time it is built', () => {
    const starts = Array.from({ length: 5000 }, (_, index) => (Math.imul(index, 0x9e3779b1) & ~15) >>> 0);
    const builder = new IpSetBuilder();
    for (const start of starts)
      builder
        .addIPv4(start + 4, start + 9)
        .addIPv4(start, start + 3)
        .addIPv4(start + 1);
    const expected = starts.toSorted((a, b) => a - b).flatMap((start) => [start, start + 9]);
    expect([...builder.build().ipv4Bounds()]).toEqual(expected);
    expect([...builder.build().ipv4Bounds()]).toEqual(expected);
  });
});

describe('IPv6 ranges', () => {
  it('merge exactly when they touch, across the carry between any two words', () => {
    fc.assert(
      fc.property(fc.constantFrom(32n, 64n, 96n, 127n), fc.array(fc.bigInt(-6n, 6n)), (bit, offsets) => {
        const values = offsets.map((offset) => (1n << bit) + offset);
        const set = IpSet.of(values.map((value) => ({ family: 6, first: value, last: value })));
        const ends = (step) => [...new Set(values)].filter((value) => !values.includes(value + step));
        const bounds = [...ends(-1n), ...ends(1n)].map((value) => value.toString(16).padStart(32, '0')).sort();
        expect(new IpSetBuilder().addSet(set).build().ipv6Bounds().toString('hex')).toBe(bounds.join(''));
      }),
    );
  });
});

describe('sortedOrder', () => {
  it('orders items by each word of their keys in turn', () => {
    const word = fc.constantFrom(0, 1, 2 ** 31, 2 ** 32 - 1);
    fc.assert(
      fc.property(fc.array(fc.tuple(word, word, word), { size: 'medium' }), (keys) => {
        const order = sortedOrder(keys.length, 3, (item, index) => keys[item][index]);
        const expected = keys.toSorted((a, b) => a[0] - b[0] || a[1] - b[1] || a[2] - b[2]);
        expect(Array.from(order, (item) => keys[item])).toEqual(expected);
      }),
    );
  });
});

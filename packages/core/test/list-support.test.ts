import { readFileSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from 'vitest';
import { scratchDirectory } from '../../testkit/src/index.ts';
import { IpSetBuilder, replaceFile } from '../src/index.ts';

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

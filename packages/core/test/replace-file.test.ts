import { chmodSync, chownSync, lchownSync, lstatSync, readdirSync, readFileSync, statSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { lacks, scratchDirectory } from '../../testkit/src/index.ts';
import { replaceFile } from '../src/index.ts';

test('mode and symlinks are kept, a dangling one too', () => {
  const directory = scratchDirectory({ real: 'old' });
  chmodSync(join(directory, 'real'), 0o640);
  for (const [link, target] of [
    ['link', 'real'],
    ['dangling', 'absent'],
  ]) {
    symlinkSync(target, join(directory, link));
    replaceFile(join(directory, link), ['n', 'ew']);
    expect(lstatSync(join(directory, link)).isSymbolicLink()).toBe(true);
    expect(readFileSync(join(directory, target), 'utf8')).toBe('new');
  }
  expect(statSync(join(directory, 'real')).mode & 0o777).toBe(0o640);
});

test('a failure in mid-write leaves the old file and nothing else', () => {
  const directory = scratchDirectory({ file: 'old' });
  function* failing() {
    yield 'half';
    throw new Error('no more');
  }
  expect(() => replaceFile(join(directory, 'file'), failing())).toThrow('no more');
  expect(readdirSync(directory)).toEqual(['file']);
  expect(readFileSync(join(directory, 'file'), 'utf8')).toBe('old');
});

test('what a killed run left behind is removed, and what a live one is writing is not', () => {
  const live = `.file.tmp-${process.pid}-abc`;
  const directory = scratchDirectory({ '.file.tmp-99999999-abc': '', [live]: '' });
  replaceFile(join(directory, 'file'), 'new');
  expect(readdirSync(directory).sort()).toEqual([live, 'file']);
});

describe.skipIf(lacks('root'))('as root', () => {
  test('the owner is kept', () => {
    const file = join(scratchDirectory({ file: 'old' }), 'file');
    chownSync(file, 12, 34);
    replaceFile(file, 'new');
    expect(statSync(file)).toMatchObject({ uid: 12, gid: 34 });
  });

  test("another user's symlink in a shared directory is not followed", () => {
    const victim = join(scratchDirectory({ victim: 'old' }), 'victim');
    const shared = scratchDirectory();
    chmodSync(shared, 0o1777);
    symlinkSync(victim, join(shared, 'out'));
    lchownSync(join(shared, 'out'), 12, 34);
    expect(() => replaceFile(join(shared, 'out'), 'new')).toThrow('belongs to another user');
    expect(readFileSync(victim, 'utf8')).toBe('old');
  });
});

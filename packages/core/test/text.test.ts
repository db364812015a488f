import fc from 'fast-check';
import { expect, test } from 'vitest';
import { savedForms } from '../../testkit/src/index.ts';
import { decodeLines, describeError, LineDecoder, parseRpsl, printable, readText } from '../src/index.ts';

const textsOf = (lines) => lines.map(({ text }) => text);
const failure = (work) => {
  try {
    return work();
  } catch (error) {
    return describeError(error);
  }
};

test('every saved form gives the same lines, wherever the chunks are cut', () => {
  const lines = fc.array(fc.stringMatching(/^[a-z][a-z é#\t]{0,10}$/), { minLength: 2, maxLength: 5 });
  fc.assert(
    fc.property(lines, fc.integer({ min: 1, max: 7 }), (expected, size) => {
      for (const bytes of Object.values(savedForms(`${expected.join('\n')}\n`))) {
        const decoder = new LineDecoder('file');
        const found = [];
        for (let at = 0; at < bytes.length; at += size) found.push(...decoder.push(bytes.subarray(at, at + size)));
        expect(textsOf([...found, ...decoder.end()])).toEqual(expected);
      }
    }),
  );
});

test('a Latin-1 line does not spoil the UTF-8 lines around it', () => {
  const bytes = Buffer.concat([Buffer.from('é\n'), Buffer.from('é\r', 'latin1'), Buffer.from('\ufeffé')]);
  expect(textsOf(decodeLines(bytes, 'file'))).toEqual(['é', 'é', 'é']);
});

test('binary data and overlong lines are refused with file and line', () => {
  expect(failure(() => decodeLines(Buffer.from('one\ntw\0o\n'), 'f'))).toMatch(/^f:2: .*NUL.*save it as UTF-8$/);
  expect(failure(() => decodeLines(Buffer.from(`a\n${'x'.repeat(99)}`), 'f', 10))).toMatch(/^f:2: .*limit of 10 bytes/);
});

test('an endless file meets the size limit', () => {
  expect(failure(() => readText('/dev/zero', { maxBytes: 4096 }))).toMatch(/larger than the limit of 4 KiB/);
});

test('printable text cannot start a line, steer a terminal or reverse itself', () => {
  expect(printable('a\n\x1b[2J\x9b\u202eé')).toBe('a\\x0a\\x1b[2J\\x9b\\u202eé');
});

test('RPSL objects have continuation lines, comments and keys in any case', () => {
  expect(parseRpsl('% note\nAs-Set: A # why\nmembers: B,\n+\n\tC\r\n\nroute: D\n')).toEqual([
    [
      { name: 'as-set', value: 'A' },
      { name: 'members', value: 'B, C' },
    ],
    [{ name: 'route', value: 'D' }],
  ]);
});

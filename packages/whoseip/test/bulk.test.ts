// Long runs take short cuts. They must answer as the plain path does.
import { formatIPv4, parseIPv4 } from '@tools/core';
import { waitFor } from '@tools/testkit';
import { slash24 } from '@tools/testkit/registry';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { termBatches, termText } from '../src/shell/terms.ts';
import { file, lines, newPath, output, startWhoseip, table, whois, whoseip } from './harness.ts';

test('lines are read as the strict parser reads them, wherever the chunks are cut', async () => {
  const octet = fc.oneof(fc.nat(300).map(String), fc.constantFrom('', '0', '00', '01', '255', '2550', ' 1', 'é'));
  const line = fc.array(octet, { minLength: 3, maxLength: 5 }).map((parts) => parts.join('.'));
  const text = fc.array(fc.tuple(fc.oneof(line, fc.ipV4()), fc.constantFrom('\n', '\r\n', '\r', '\n\n')));
  await fc.assert(
    fc.asyncProperty(text, fc.nat(99), async (parts, cut) => {
      const bytes = Buffer.from(parts.flat().join(''));
      const terms = [];
      for await (const batch of termBatches([bytes.subarray(0, cut), bytes.subarray(cut)])) terms.push(...batch);
      expect(terms.map(termText)).toEqual(parts.map(([term]) => term.trim()));
      expect(terms.map((term) => typeof term === 'number')).toEqual(
        parts.map(([term]) => parseIPv4(term) !== undefined),
      );
    }),
    { numRuns: 500 },
  );
});

// Ranges that nest, overlap and end anywhere, around 192.0.2.0/24, which is reserved, and the /16s after it.
const BASE = parseIPv4('192.0.0.0');
const offset = fc.oneof(
  fc.nat(4 * 65_536),
  fc.nat(1024).map((n) => n * 256),
);
const size = fc.oneof(fc.nat(600), fc.constantFrom(255, 1023, 65_535, 200_000));
const ranges = fc
  .sample(fc.tuple(offset, size, fc.constantFrom('NL', 'DE', 'FR', 'SE')), 150)
  .map(([start, more, country]) => ({
    first: formatIPv4(BASE + start),
    last: formatIPv4(BASE + start + more),
    country,
  }));
const input = Array.from({ length: 20_000 }, (_, index) => `${formatIPv4(BASE + ((index * 7919) % 300_000))}\n`).join(
  '',
);

async function expectBothPathsToAgree(options) {
  const format = '${status} ${country} ${range} ${asn} ${source}\\n';
  // Naming the term rules the short cut out.
  const [fast, plain] = await Promise.all(
    ['', '$?{term}{}'].map((more) => output([...options, '-f', format + more], { input })),
  );
  expect(new Set(lines(plain)).size).toBeGreaterThan(30);
  expect(lines(fast)).toEqual(lines(plain));
}

const csv = (list) =>
  `--offline-db=${file(list.map(({ first, last, country }) => `${first},${last},${country}\n`).join(''))}`;

test('offline, with one file over another', async () => {
  await expectBothPathsToAgree(['--offline', csv(ranges.slice(0, 20)), csv(ranges.slice(20))]);
});

function importing(entries) {
  const cache = `--cache-file=${newPath('cache')}`;
  const text = entries.map((entry) => `${JSON.stringify({ stored: new Date(), ttl: 3600, ...entry })}\n`).join('');
  return whoseip([cache, '--import'], { input: `whoseip-dump 1\n${text}end ${entries.length}\n` }).then(() => cache);
}

test('from a cache', async () => {
  const cache = await importing(
    ranges.map(({ first, last, country }, index) => ({
      range: `${first}-${last}`,
      queried: first,
      country,
      asn: `AS${index}`,
      route: index % 5 === 0 ? `${first}/22` : undefined,
    })),
  );
  await expectBothPathsToAgree([cache, '-i', file('9/8 127.0.0.1:1')]);
});

test('a long run does not keep an answer past its time', async () => {
  const cache = await importing([{ range: '62.1.0.0/24', queried: '62.1.0.1', country: 'DE', ttl: 3 }]);
  const running = startWhoseip([cache, table(await whois((query) => slash24(query))), '-f', '${country}\\n']);
  running.child.stdin.write('62.1.0.1\n'.repeat(2000));
  await waitFor('a fresh answer', () => running.child.stdin.write('62.1.0.1\n') && running.stdout().endsWith('NL\n'));
  expect(running.stderr()).toBe('');
});

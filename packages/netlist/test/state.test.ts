import { readFileSync } from 'node:fs';
import { crc32 } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { decodeState, encodeState } from '../src/update/state-format.ts';
import { anySet, blocksOf } from './sets.ts';

const VERSION_1 = readFileSync(new URL('fixtures/version-1.state', import.meta.url));
const readable = (snapshots) => snapshots.map(({ key, serial, addresses }) => [key, serial, blocksOf(addresses)]);

describe('the state file', () => {
  it('opens in version 1', () => {
    expect(readable(decodeState(VERSION_1))).toEqual([
      ['example.net @192.0.2.53:53 ipv6', 4_294_967_295, ['192.0.2.1/32', '198.51.100.0/24', '2001:db8::1/128']],
      ['example.org', 0, []],
    ]);
  });

  it('gives back what was stored', () => {
    const snapshot = fc.record({
      key: fc.string(),
      serial: fc.integer({ min: 0, max: 2 ** 32 - 1 }),
      addresses: anySet,
    });
    fc.assert(
      fc.property(fc.array(snapshot, { maxLength: 4 }), (snapshots) => {
        expect(readable(decodeState(Buffer.concat(encodeState(snapshots))))).toEqual(readable(snapshots));
      }),
    );
  });

  it('is refused when cut or changed at any byte', () => {
    for (let at = 0; at < VERSION_1.length; at++) {
      const changed = Buffer.from(VERSION_1);
      changed[at] ^= 1;
      expect(() => decodeState(changed)).toThrow('checksum');
      expect(() => decodeState(VERSION_1.subarray(0, at))).toThrow('checksum');
    }
  });

  it('is refused in a version yet to come', () => {
    const later = Buffer.from(VERSION_1.toString('latin1').replace('"version":1', '"version":2'), 'latin1');
    later.writeUInt32BE(crc32(later.subarray(0, -4)), later.length - 4);
    expect(() => decodeState(later)).toThrow('version');
  });
});

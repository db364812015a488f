import { cidrOf, formatCidr, IpSet, requireCidr } from '@tools/core';
import fc from 'fast-check';

export const setOf = (...texts) => IpSet.of(texts.map(requireCidr));
export const blocksOf = (set) => Array.from(set.cidrs(), formatCidr);

// Octets whose text order differs from their numeric order, and that often meet.
const octet = fc.oneof(fc.constantFrom(0, 1, 2, 9, 10, 19, 20, 99, 100, 200, 201, 254, 255), fc.nat(255));
const ipv4 = fc
  .tuple(fc.array(octet, { minLength: 4, maxLength: 4 }), fc.oneof(fc.integer({ min: 22, max: 32 }), fc.nat(32)))
  .map(([octets, length]) => requireCidr(`${octets.join('.')}/${length}`));
const ipv6 = fc
  .tuple(fc.constantFrom(0, 1, 0x20, 0x200, 0x2001, 0xfe80, 0xffff), fc.bigInt(0n, 2n ** 112n - 1n), fc.nat(128))
  .map(([head, rest, length]) => cidrOf({ family: 6, value: (BigInt(head) << 112n) | rest }, length));

export const anySet = fc.array(fc.oneof(ipv4, ipv4, ipv6), { maxLength: 30 }).map((cidrs) => IpSet.of(cidrs));

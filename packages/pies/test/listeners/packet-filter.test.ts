import { ADDRESS_BITS, cidrOf } from '@tools/core';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { isAllowed } from '../../src/access/acl.ts';
import { compileFilter } from '../../src/listeners/packet-filter.ts';

/** Runs the four instructions that filters are made of, on the IP header of a packet from `value`. */
function keeps(program, family, value) {
  const header = Buffer.alloc(40);
  header.write(value.toString(16).padStart(ADDRESS_BITS[family] / 4, '0'), family === 4 ? 12 : 8, 'hex');
  let accumulator = 0;
  for (let at = 0; ; at += 8) {
    const [operation, operand] = [program.readUInt16LE(at), program.readUInt32LE(at + 4)];
    if (operation === 0x06) return operand !== 0;
    if (operation === 0x20) accumulator = header.readUInt32BE(operand - 0xfff00000);
    else at += 8 * program[at + ((operation === 0x15 ? accumulator === operand : accumulator > operand) ? 2 : 3)];
  }
}

it.each([4, 6])('keeps exactly the IPv%i packets that all the lists allow', (family) => {
  const bits = ADDRESS_BITS[family];
  // Few different words, so that networks nest and touch.
  const words = fc.array(fc.constantFrom(0n, 0n, 1n, 0xffffn, 0x80000000n, 0xffffffffn), {
    minLength: bits / 32,
    maxLength: bits / 32,
  });
  const networks = fc
    .tuple(words, fc.integer({ min: 0, max: bits }))
    .map(([parts, length]) => cidrOf({ family, value: parts.reduce((value, word) => (value << 32n) | word) }, length));
  const rules = fc
    .tuple(fc.boolean(), networks)
    .map(([allow, network]) => ({ allow, from: [{ type: 'network', network }] }));
  fc.assert(
    fc.property(fc.array(rules), fc.array(rules), fc.array(rules), (global, own, inner) => {
      const lists = [global, [...own, { allow: true, acl: inner }, { allow: false }]];
      const program = compileFilter(lists, family);
      const edges = [...global, ...own, ...inner].flatMap(({ from: [{ network }] }) => [network.first, network.last]);
      for (const edge of [0n, 0xffffn << 32n, 1n << 48n, ...edges]) {
        for (const value of [edge - 1n, edge, edge + 1n].map((near) => BigInt.asUintN(bits, near))) {
          const isMapped = value >> 32n === 0xffffn;
          const isLetIn = !isMapped && lists.every((list) => isAllowed(list, { address: { family, value } }));
          expect(keeps(program, family, value)).toBe(isLetIn);
        }
      }
    }),
  );
});

it('refuses lists that no filter can hold', () => {
  const from = Array.from({ length: 1000 }, (_, index) => ({
    type: 'network',
    network: cidrOf({ family: 4, value: BigInt(index * 2) }, 32),
  }));
  expect(() => compileFilter([[{ allow: false, from }]], 4)).toThrow(/more networks/);
});

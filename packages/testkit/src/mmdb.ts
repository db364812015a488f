import type { Cidr } from '@tools/core';

type Value = string | number | Value[] | { [key: string]: Value };

/** The MaxMind DB data encoding, for the short strings and small maps that country records need. */
function encode(value: Value): Buffer {
  if (typeof value === 'string') return Buffer.concat([Buffer.of(0x40 | Buffer.byteLength(value)), Buffer.from(value)]);
  if (typeof value === 'number') return Buffer.of(0xc4, value >>> 24, value >>> 16, value >>> 8, value);
  if (Array.isArray(value)) return Buffer.concat([Buffer.of(value.length, 4), ...value.map(encode)]);
  return Buffer.concat([Buffer.of(0xe0 | Object.keys(value).length), ...Object.entries(value).flat().map(encode)]);
}

/** An MMDB file of networks that do not overlap, each with `{ country: { iso_code } }`. */
export function buildMmdb(networks: Iterable<[Cidr, string]>, ipVersion: 4 | 6 = 6): Buffer {
  // Two slots for each node: 0 is empty, a positive number a node, a negative one a record.
  const slots = [0, 0];
  const countries: string[] = [];
  for (const [{ family, first, length }, country] of networks) {
    const width = ipVersion === 6 ? 128 : 32;
    const bits = first.toString(2).padStart(width, '0');
    const depth = length + (family === 4 ? width - 32 : 0);
    let node = 0;
    for (let index = 0; index < depth - 1; index++) {
      const slot = node * 2 + Number(bits[index]);
      slots[slot] ||= slots.push(0, 0) / 2 - 1;
      node = slots[slot] as number;
    }
    if (!countries.includes(country)) countries.push(country);
    slots[node * 2 + Number(bits[depth - 1])] = -1 - countries.indexOf(country);
  }
  const nodes = slots.length / 2;
  const records = countries.map((iso_code) => encode({ country: { iso_code } }));
  const tree = Buffer.alloc(slots.length * 4);
  for (const [index, slot] of slots.entries()) {
    const record = nodes + 16 + (-1 - slot) * (records[0]?.length ?? 0);
    tree.writeUInt32BE(slot > 0 ? slot : slot === 0 ? nodes : record, index * 4);
  }
  const metadata = encode({
    binary_format_major_version: 2,
    binary_format_minor_version: 0,
    build_epoch: 1_700_000_000,
    database_type: 'Test-Country',
    description: { en: 'test' },
    ip_version: ipVersion,
    languages: ['en'],
    node_count: nodes,
    record_size: 32,
  });
  return Buffer.concat([
    tree,
    Buffer.alloc(16),
    ...records,
    Buffer.from('\xab\xcd\xefMaxMind.com', 'latin1'),
    metadata,
  ]);
}

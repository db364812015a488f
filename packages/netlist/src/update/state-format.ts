import { endianness } from 'node:os';
import { crc32 } from 'node:zlib';
import { type IpSet, IpSetBuilder } from '@tools/core';
import type { Snapshot } from '../source.ts';

// Version 1: a line of JSON (`Header`); for each snapshot its IPv4 and then its IPv6 ranges, as first and last
// address; a CRC-32 of all that. Numbers are big-endian.

const FORMAT = 'netlist-state';
const VERSION = 1;
const CHECKSUM_BYTES = 4;

interface Header {
  format: string;
  version: number;
  snapshots: { key: string; serial: number; ipv4Ranges: number; ipv6Ranges: number }[];
}

function packIPv4(set: IpSet): Buffer {
  const bytes = Buffer.from(set.ipv4Bounds().buffer);
  return endianness() === 'LE' ? bytes.swap32() : bytes;
}

export function encodeState(snapshots: readonly Snapshot[]): Buffer[] {
  const header: Header = { format: FORMAT, version: VERSION, snapshots: [] };
  const pieces = snapshots.flatMap(({ key, serial, addresses }) => {
    const [ipv4, ipv6] = [packIPv4(addresses), addresses.ipv6Bounds()];
    header.snapshots.push({ key, serial, ipv4Ranges: ipv4.length / 8, ipv6Ranges: ipv6.length / 32 });
    // Node 20's crc32 starts afresh on an empty buffer.
    return [ipv4, ipv6].filter(({ length }) => length > 0);
  });
  pieces.unshift(Buffer.from(`${JSON.stringify(header)}\n`));
  const checksum = Buffer.alloc(CHECKSUM_BYTES);
  checksum.writeUInt32BE(pieces.reduce((sum, piece) => crc32(piece, sum), 0));
  return [...pieces, checksum];
}

/** Throws on anything but an intact file of a known version. */
export function decodeState(bytes: Buffer): Snapshot[] {
  const body = bytes.subarray(0, -CHECKSUM_BYTES);
  if (body.length === 0 || crc32(body) !== bytes.readUInt32BE(body.length)) throw new Error('its checksum is wrong');
  let at = body.indexOf('\n') + 1;
  const header: Header = JSON.parse(body.toString('utf8', 0, at));
  if (header.format !== FORMAT || header.version !== VERSION) throw new Error('its version is not known');
  const view = new DataView(body.buffer, body.byteOffset, body.length);
  return header.snapshots.map(({ key, serial, ipv4Ranges, ipv6Ranges }) => {
    const builder = new IpSetBuilder();
    for (const end = at + ipv4Ranges * 8; at < end; at += 8)
      builder.addIPv4(view.getUint32(at), view.getUint32(at + 4));
    for (const end = at + ipv6Ranges * 32; at < end; at += 32) builder.addIPv6(view, at, at + 16);
    return { key, serial, addresses: builder.build() };
  });
}

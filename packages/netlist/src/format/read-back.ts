import { type IpSet, IpSetBuilder, type Line, parseCidr, parseIPv4 } from '@tools/core';

/** Every format gives a block a line of its own, which no name or comment can imitate. */
const BLOCK_LINE = /^(?:"|allow\s+|add\s+\S+\s+)?([\da-f.:]{2,45})(?:\/(\d+))?"?\s*(?:[;,]\s*)?(?:#.*)?$/i;

/** The addresses that an output file lists, whatever its format. Other lines are passed over. */
export function readBack(lines: Iterable<Line>): IpSet {
  const builder = new IpSetBuilder();
  for (const { text } of lines) {
    const [, address, length] = BLOCK_LINE.exec(text.trim()) ?? [];
    if (address === undefined) continue;
    const host = length === '32' ? parseIPv4(address) : undefined;
    const cidr = host === undefined ? parseCidr(length === undefined ? address : `${address}/${length}`) : undefined;
    if (host !== undefined) builder.addIPv4(host);
    else if (cidr) builder.add(cidr);
  }
  return builder.build();
}

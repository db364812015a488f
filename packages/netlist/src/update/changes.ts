import { type IpSet, ToolError } from '@tools/core';
import { Blocks, type SortOrder } from '../format/blocks.ts';

/** Addresses, not lines: a /24 that grows into a /23 shows as the other /24. */
export function* describeChanges(before: IpSet, after: IpSet, sort: SortOrder = 'lexical'): Generator<Buffer> {
  yield* new Blocks(before.subtract(after), sort).lines({ before: '-', after: '\n' });
  yield* new Blocks(after.subtract(before), sort).lines({ before: '+', after: '\n' });
}

const PARTS_PER_PERCENT = 1000;

/** Each family is judged alone, since one IPv6 network outnumbers all of IPv4. */
export function checkShrink(before: IpSet, after: IpSet, maxPercent: number, file: string): void {
  const allowedParts = BigInt(Math.round(maxPercent * PARTS_PER_PERCENT));
  for (const family of [4, 6] as const) {
    const [was, is] = [before.size(family), after.size(family)];
    if ((was - is) * BigInt(100 * PARTS_PER_PERCENT) <= was * allowedParts) continue;
    throw new ToolError(
      'data',
      `the list would shrink from ${was} to ${is} IPv${family} addresses, more than --max-shrink=${maxPercent} allows`,
      { location: { file }, hint: 'look with --dry-run --diff; if it is right, run once with --max-shrink=100' },
    );
  }
}

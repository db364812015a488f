import { type Family, ipv4Number } from '@tools/core';

/** An address as searches compare it. For IPv4 it is a plain number, which arrays hold without a pointer to chase. */
export type Position = number | bigint;

export function positionOf(family: Family, value: bigint): Position {
  return family === 4 ? ipv4Number(value) : value;
}

/** The index of the last of the sorted positions that is not above `position`, or -1. */
export function lastAtOrBelow(positions: readonly Position[], position: Position): number {
  let low = 0;
  for (let high = positions.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if ((positions[middle] as Position) <= position) low = middle + 1;
    else high = middle;
  }
  return low - 1;
}

import type { Address, IpRange } from '@tools/core';

export interface CountryRange {
  readonly range: IpRange;
  readonly country: string;
}

/** Countries by address, without a network. */
export interface OfflineDatabase {
  /** YYYY-MM-DD. */
  readonly date: string;
  find(address: Address): CountryRange | undefined;
  /** Everything that `find` knows. The ranges do not overlap. */
  ranges(): Iterable<CountryRange>;
  close?(): void;
}

export const isoDate = (date: Date): string => date.toISOString().slice(0, 10);

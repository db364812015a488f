import type { IpSet } from '@tools/core';

/** The addresses of one origin, such as a zone, at one revision. */
export interface Snapshot {
  /** Names the origin and every setting that bears on what it gives. */
  key: string;
  serial: number;
  addresses: IpSet;
}

export interface Collected {
  addresses: IpSet;
  /** What the next run may reuse. A source that gives none has no state file. */
  snapshots?: Snapshot[];
}

/** Fetches everything or throws: a part of a list must never pass for the whole. */
export type Source = (known: readonly Snapshot[]) => Promise<Collected>;

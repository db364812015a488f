import type { Cidr } from '@tools/core';
import type { CacheEntry } from './entry.ts';

/** Where answers outlast a run. Entries that have expired may still be returned; writing prunes them. */
export interface CacheStore {
  /** For messages: no password in it. */
  readonly name: string;
  /** The entries anchored in the block. */
  read(block: Cidr): Promise<CacheEntry[]>;
  /** `read`, from a store that needs no waiting. */
  readNow?(block: Cidr): CacheEntry[];
  /** Stores an entry, in place of others for the same range that are anchored in `block`. */
  write(entry: CacheEntry, block: Cidr): Promise<void>;
  /** Stores all of the entries or none. */
  writeAll(entries: readonly CacheEntry[]): Promise<void>;
  readAll(): Promise<Iterable<CacheEntry>>;
  backOffUntil(server: string): Promise<number | undefined>;
  backOff(server: string, until: number): Promise<void>;
  close(): Promise<void>;
}

export type StoreLocation = { file: string } | { url: string };

export async function openStore(location: StoreLocation): Promise<CacheStore> {
  if ('file' in location) return (await import('./lmdb-store.ts')).openLmdbStore(location.file);
  return (await import('./redis-store.ts')).openRedisStore(location.url);
}

import { type Address, type IpRange, rangeHas, rangeSize } from '@tools/core';
import type { Found } from '../answer.ts';
import { type BlockKey, cachedAnswer, type NetworkCache } from '../cache/network-cache.ts';
import type { Finding, RegistryClient } from '../registry/client.ts';

/** An answer, or why there is none. */
export type Result = Found | Exclude<Finding, { kind: 'network' }>;

interface Waiter {
  address: Address;
  resolve(result: Result): void;
  reject(error: unknown): void;
}

/** Queries that may run beside the first in a block, on a guess. So this many can be wasted at once. */
const MAX_GUESSES = 2;
/** A wasted guess is allowed again after this many useful queries. */
const QUERIES_PER_GUESS = 20;
const MIN_GUESS_DISTANCE = { 4: 256n, 6: 1n << 80n };

export function resultOf(finding: Finding): Result {
  return finding.kind === 'network' ? { status: 'OK', network: finding.network, source: 'QUERY' } : finding;
}

/**
 * Makes addresses that could share an answer wait for one query. Where a block proves to hold small networks,
 * addresses that lie far apart in it are asked about together, within a budget for guessing wrong.
 */
export class NeighbourQueue {
  private readonly blocks = new Map<BlockKey, Set<Waiter>>();
  private guessesLeft = MAX_GUESSES;
  private wastedGuesses = 0;
  private usefulQueries = 0;

  constructor(
    private readonly cache: NetworkCache,
    private readonly client: Pick<RegistryClient, 'find' | 'foregone'>,
  ) {}

  find(address: Address): Promise<Result> {
    return new Promise((resolve, reject) => {
      const key = this.cache.blockKey(address);
      const waiter = { address, resolve, reject };
      if (this.blocks.get(key)?.add(waiter)) return;
      const waiters = new Set([waiter]);
      this.blocks.set(key, waiters);
      void this.serve(key, waiters, address);
    });
  }

  private async serve(key: BlockKey, waiters: Set<Waiter>, inBlock: Address): Promise<void> {
    let widest: bigint | undefined;
    try {
      while (waiters.size > 0) {
        await this.cache.refresh(inBlock);
        this.settle(waiters, (address) => {
          const known = this.cache.find(address);
          const foregone = known ? undefined : this.client.foregone(address);
          return known ?? (foregone && resultOf(foregone));
        });
        const probes = this.chooseProbes(waiters, widest);
        const guesses = Math.max(0, probes.length - 1);
        this.guessesLeft -= guesses;
        const found = (await Promise.all(probes.map((probe) => this.probe(probe, waiters)))).flat();
        this.account(guesses, found);
        for (const range of found) if (rangeSize(range) > (widest ?? 0n)) widest = rangeSize(range);
      }
    } catch (error) {
      for (const { reject } of waiters) reject(error);
    } finally {
      this.blocks.delete(key);
    }
  }

  private settle(waiters: Set<Waiter>, resultFor: (address: Address) => Result | undefined): void {
    for (const waiter of waiters) {
      const result = resultFor(waiter.address);
      if (!result) continue;
      waiters.delete(waiter);
      waiter.resolve(result);
    }
  }

  private chooseProbes(waiters: Set<Waiter>, widest: bigint | undefined): Waiter[] {
    const probes: Waiter[] = [];
    for (const waiter of waiters) {
      const { family, value } = waiter.address;
      const distance = widest && widest > MIN_GUESS_DISTANCE[family] ? widest : MIN_GUESS_DISTANCE[family];
      const isNear = ({ address }: Waiter): boolean => value / distance === address.value / distance;
      if (!probes.some(isNear)) probes.push(waiter);
      if (widest === undefined || probes.length > this.guessesLeft) break;
    }
    return probes;
  }

  /** Asks about one address, and answers all who wait for the same. Gives the range found, if any. */
  private async probe(probe: Waiter, waiters: Set<Waiter>): Promise<IpRange[]> {
    const finding = await this.client.find(probe.address);
    if (finding.kind !== 'network') {
      this.settle(waiters, ({ value }) => (value === probe.address.value ? finding : undefined));
      return [];
    }
    const { range } = finding.network;
    const { entry, stored } = this.cache.add(finding.network, probe.address);
    await stored;
    waiters.delete(probe);
    probe.resolve(resultOf(finding));
    // With a time to live of 0 the cache keeps nothing, but those who waited still get their answer.
    if (entry.ttl === 0)
      this.settle(waiters, (near) => (rangeHas(range, near) ? cachedAnswer(entry, near) : undefined));
    return [range];
  }

  private account(guesses: number, found: IpRange[]): void {
    const useful = new Set(found.map(({ first, last }) => `${first}-${last}`)).size;
    const wasted = found.length - useful;
    this.guessesLeft += guesses - wasted;
    this.wastedGuesses += wasted;
    this.usefulQueries = this.wastedGuesses > 0 ? this.usefulQueries + useful : 0;
    if (this.usefulQueries < QUERIES_PER_GUESS) return;
    this.usefulQueries = 0;
    this.wastedGuesses--;
    this.guessesLeft++;
  }
}

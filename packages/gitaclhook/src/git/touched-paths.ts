import { ToolError } from '@tools/core';
import { type CommitGraph, type Diff, diffCommits, mergeBases, type Pair } from './history.ts';
import type { Repository } from './repository.ts';

const MAX_PARENTS = 32;

const pairKey = (one: string, other: string): string => [one, other].sort().join(' ');

function pairsOf(commit: string, parents: readonly string[]): Pair[] {
  if (parents.length > MAX_PARENTS) {
    throw new ToolError('data', `commit ${commit} has more than the limit of ${MAX_PARENTS} parents`, {
      hint: 'merge in several steps',
    });
  }
  return parents.flatMap((parent, index) => parents.slice(index + 1).map((other): Pair => [parent, other]));
}

/** The diffs that show what commits did, fetched with two calls of git. */
class Comparison {
  private readonly bases: Map<string, string[]>;
  private readonly diffs: Map<string, Diff>;

  /** `forks` are the pairs that `hasOwnChange` may be asked about. */
  constructor(repository: Repository, questions: readonly string[], forks: readonly Pair[]) {
    const bases = mergeBases(repository, forks);
    this.bases = new Map(forks.map((fork, index) => [pairKey(...fork), bases[index] as string[]]));
    const sinceBases = forks.flatMap((fork, index) =>
      fork.flatMap((side) => (bases[index] as string[]).map((base) => `${side} ${base}`)),
    );
    this.diffs = diffCommits(repository, questions.concat(sinceBases));
  }

  diff(commit: string, earlier?: string): Diff {
    return this.diffs.get(earlier === undefined ? commit : `${commit} ${earlier}`) as Diff;
  }

  /** Whether `side` changed the path after it parted from `other`. `result` is what takes the place of `side`. */
  hasOwnChange(path: string, side: string, other: string, result: string): boolean {
    const bases = this.bases.get(pairKey(side, other)) as string[];
    // Where histories are unrelated, every file that a side has is its own work.
    if (bases.length === 0) return this.diff(result, side).get(path) !== 'A';
    return bases.some((base) => this.diff(side, base).has(path));
  }
}

/**
 * A merge leaves a path alone if it takes one parent's version and no other parent had a change to lose by that.
 * git's combined diff asks only the first half, and so misses a merge that puts an old version back.
 */
function touchedByMerge(comparison: Comparison, merge: string, parents: readonly string[]): string[] {
  const differing = new Set(parents.flatMap((parent) => [...comparison.diff(merge, parent).keys()]));
  return [...differing].filter((path) => {
    const losers = parents.filter((parent) => comparison.diff(merge, parent).has(path));
    const isCleanlyTakenFrom = (winner: string): boolean =>
      !losers.includes(winner) && !losers.some((loser) => comparison.hasOwnChange(path, loser, winner, merge));
    return !parents.some(isCleanlyTakenFrom);
  });
}

/** The paths that each commit of the graph touches itself. */
export function touchedPaths(repository: Repository, graph: CommitGraph): Map<string, string[]> {
  const commits = [...graph];
  const comparison = new Comparison(
    repository,
    commits.flatMap(([commit, parents]) => (parents.length === 0 ? commit : parents.map((id) => `${commit} ${id}`))),
    commits.flatMap(([commit, parents]) => pairsOf(commit, parents)),
  );
  return new Map(
    commits.map(([commit, parents]) => [
      commit,
      parents.length > 1
        ? touchedByMerge(comparison, commit, parents)
        : [...comparison.diff(commit, parents[0]).keys()],
    ]),
  );
}

/** The paths whose changes are lost when a ref is rewound. */
export function undonePaths(repository: Repository, oldCommit: string, newCommit: string): string[] {
  const comparison = new Comparison(repository, [`${newCommit} ${oldCommit}`], [[oldCommit, newCommit]]);
  const differing = [...comparison.diff(newCommit, oldCommit).keys()];
  return differing.filter((path) => comparison.hasOwnChange(path, oldCommit, newCommit, newCommit));
}

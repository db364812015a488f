import { ToolError } from '@tools/core';
import { matchesName, type NamePattern } from '../acl/name-pattern.ts';
import { type CommitGraph, commitsBeyond, resolveCommits } from './history.ts';
import type { Repository } from './repository.ts';
import { touchedPaths, undonePaths } from './touched-paths.ts';
import type { Change } from './updates.ts';

interface NewHistory {
  graph: CommitGraph;
  touched: Map<string, string[]>;
}

function pathsReachedFrom(tip: string, { graph, touched }: NewHistory): Set<string> {
  const paths = new Set<string>();
  const reached = new Set([tip]);
  for (const commit of reached) {
    for (const path of touched.get(commit) ?? []) paths.add(path);
    for (const parent of graph.get(commit) ?? []) reached.add(parent);
  }
  return paths;
}

/** Finds the paths that each change of one push touches. It calls git only once it is asked. */
export class ChangedPaths {
  private commits: Map<string, string | undefined> | undefined;
  private baseTips: string[] | undefined;
  private created: NewHistory | undefined;

  /** `baseRefs` are the refs whose commits need no second look; none means the default. */
  constructor(
    private readonly repository: Repository,
    private readonly changes: readonly Change[],
    private readonly baseRefs: readonly NamePattern[],
  ) {}

  of({ operation, oldId, newId }: Change): string[] {
    const tip = this.requireCommit(newId);
    if (operation === 'C') return [...pathsReachedFrom(tip, this.createdHistory())];
    const oldTip = this.requireCommit(oldId);
    // Not every ref vouches for its commits, or a change parked on a scratch branch would pass unseen.
    const head = this.commitOf('HEAD');
    const known = this.configuredBases() ?? (head ? [head] : []);
    const paths = pathsReachedFrom(tip, this.history([tip], [oldTip, ...known]));
    if (operation === 'R') for (const path of undonePaths(this.repository, oldTip, tip)) paths.add(path);
    return [...paths];
  }

  /** All creations share one walk. */
  private createdHistory(): NewHistory {
    this.created ??= this.history(
      this.changes.flatMap(({ operation, newId }) => (operation === 'C' && this.commitOf(newId)) || []),
      this.configuredBases() ?? 'all refs',
    );
    return this.created;
  }

  private history(tips: readonly string[], known: readonly string[] | 'all refs'): NewHistory {
    const graph = commitsBeyond(this.repository, tips, known);
    return { graph, touched: touchedPaths(this.repository, graph) };
  }

  private configuredBases(): string[] | undefined {
    if (this.baseRefs.length === 0) return undefined;
    this.baseTips ??= this.repository
      .gitLines(['for-each-ref', '--format=%(objectname) %(refname:lstrip=1)'])
      .map((line) => line.split(' ') as [string, string])
      .filter(([, name]) => this.baseRefs.some((pattern) => matchesName(pattern, name, '')))
      .map(([id]) => id);
    return this.baseTips;
  }

  /** Looks through tag objects. */
  private commitOf(name: string): string | undefined {
    if (!this.commits) {
      const names = [...new Set(['HEAD', ...this.changes.flatMap(({ oldId, newId }) => [oldId, newId])])];
      const ids = resolveCommits(
        this.repository,
        names.map((each) => `${each}^{}`),
      );
      this.commits = new Map(names.map((each, index) => [each, ids[index]]));
    }
    return this.commits.get(name);
  }

  private requireCommit(id: string): string {
    const commit = this.commitOf(id);
    if (commit) return commit;
    throw new ToolError('data', `cannot tell which paths change, because ${id} does not lead to a commit`, {
      hint: 'such a ref needs a rule without a PATH, ahead of those with one',
    });
  }
}

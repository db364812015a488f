import { expandGroup, type Members } from '../acl/groups.ts';
import type { Acl, Rule } from '../acl/rule.ts';
import { CoverIndex } from './cover-index.ts';

/** The places in the ACL of rules that share PROJECT, REF and PATH, by USER. */
interface Peers {
  ofDefinedGroups: Map<string, number[]>;
  ofOthers: Map<string, number[]>;
}

const noPeers = (): Peers => ({ ofDefinedGroups: new Map(), ofOthers: new Map() });

const isSubset = (small: Set<string>, large: Set<string>): boolean => [...small].every((name) => large.has(name));

/** The earlier rules that leave each later one nothing to decide. The system's groups may change, so they are not asked. */
export function findShadowed({ rules, groups }: Acl): Map<Rule, Rule[]> {
  const membersOf = (user: string): Members => expandGroup(groups, user.slice(1));
  const includes = (group: string, narrow: string): boolean => {
    const { users, systemGroups } = membersOf(group);
    if (narrow[0] !== '%') return users.has(narrow);
    return isSubset(membersOf(narrow).systemGroups, systemGroups) && isSubset(membersOf(narrow).users, users);
  };
  const coveringUser = ({ ofDefinedGroups, ofOthers }: Peers, user: string): number[] => [
    ...(ofOthers.get('all') ?? []),
    ...(ofOthers.get(user) ?? []),
    ...[...ofDefinedGroups].flatMap(([group, places]) => (includes(group, user) ? places : [])),
  ];

  const byProject = new Map<string, CoverIndex<CoverIndex<Peers>>>();
  const covering = ({ project, user, ref, path }: Rule): Rule[] =>
    [...new Set(['*', project])]
      .flatMap((name) => byProject.get(name)?.covering(ref) ?? [])
      .flatMap((byPath) => byPath.covering(path))
      .flatMap((peers) => coveringUser(peers, user))
      .sort((a, b) => a - b)
      .map((place) => rules[place] as Rule)
      .filter((wide) => path !== undefined || wide.path === undefined);
  const remember = ({ project, user, ref, path }: Rule, place: number): void => {
    const byRef = byProject.get(project) ?? new CoverIndex(() => new CoverIndex(noPeers));
    byProject.set(project, byRef);
    const peers = byRef.at(ref).at(path);
    const byUser = user[0] === '%' && groups.has(user.slice(1)) ? peers.ofDefinedGroups : peers.ofOthers;
    byUser.set(user, [...(byUser.get(user) ?? []), place]);
  };

  const shadowed = new Map<Rule, Rule[]>();
  for (const [place, rule] of rules.entries()) {
    if (rule.user === 'none') continue;
    let open = Array.from(rule.operations);
    const culprits: Rule[] = [];
    for (const earlier of covering(rule)) {
      const left = open.filter((operation) => !earlier.operations.includes(operation));
      if (left.length < open.length) culprits.push(earlier);
      open = left;
    }
    // What a shadowed rule would cover, its culprits do.
    if (open.length === 0) shadowed.set(rule, culprits);
    else remember(rule, place);
  }
  return shadowed;
}

import { expandGroup, type Members } from '../acl/groups.ts';
import { isPersonal, matchesName, type NamePattern } from '../acl/name-pattern.ts';
import type { Acl, Rule } from '../acl/rule.ts';
import { toByteString } from '../regex/byte-set.ts';

/** True only if `wide` matches every name that `narrow` does, for any user. */
function coversNames(wide: NamePattern | undefined, narrow: NamePattern | undefined): boolean {
  if (wide === undefined || wide.text === '^' || wide.text === '^.*' || wide.text === narrow?.text) return true;
  if (narrow === undefined) return false;
  if (wide.kind === 'regex') {
    if (isPersonal(wide)) return false;
    if (narrow.kind === 'exact') return !isPersonal(narrow) && matchesName(wide, narrow.stem, '');
    const isPlainPrefix = wide.text === `^${wide.regex.prefix}` || wide.text === `^${wide.regex.prefix}.*`;
    return isPlainPrefix && (narrow.kind === 'regex' ? narrow.regex.prefix : narrow.stem).startsWith(wide.regex.prefix);
  }
  if (wide.kind === 'exact') return false;
  if (narrow.kind === 'regex')
    return !isPersonal(wide) && narrow.regex.prefix.startsWith(toByteString(`${wide.stem}/`));
  return `${narrow.stem}/`.startsWith(`${wide.stem}/`);
}

/** Bytes that start every ref of the rule. A rule can cover only those whose lead starts with its own. */
function leadOf({ ref }: Rule): string {
  return ref?.kind === 'regex' ? ref.regex.prefix : toByteString(ref?.stem ?? '');
}

const isSubset = (small: Set<string>, large: Set<string>): boolean => [...small].every((name) => large.has(name));

/** The earlier rules that leave each later one nothing to decide. The system's groups may change, so they are not asked. */
export function findShadowed({ rules, groups }: Acl): Map<Rule, Rule[]> {
  const membersOf = (user: string): Members => expandGroup(groups, user.slice(1));
  const coversUsers = (wide: string, narrow: string): boolean => {
    if (wide === 'all' || wide === narrow) return true;
    if (wide[0] !== '%') return false;
    if (!groups.has(wide.slice(1))) return false;
    const { users, systemGroups } = membersOf(wide);
    if (narrow[0] !== '%') return users.has(narrow);
    return isSubset(membersOf(narrow).systemGroups, systemGroups) && isSubset(membersOf(narrow).users, users);
  };
  const covers = (wide: Rule, narrow: Rule): boolean =>
    coversUsers(wide.user, narrow.user) &&
    coversNames(wide.ref, narrow.ref) &&
    (wide.path === undefined || (narrow.path !== undefined && coversNames(wide.path, narrow.path)));

  const shadowed = new Map<Rule, Rule[]>();
  // Keyed by project and lead, so that a rule is compared only with those that could cover it.
  const indexesByKey = new Map<string, number[]>();
  for (const [index, rule] of rules.entries()) {
    if (rule.user === 'none') continue;
    const lead = leadOf(rule);
    const starts = Array.from({ length: lead.length + 1 }, (_, length) => lead.slice(0, length));
    const keys = [...new Set(['*', rule.project])].flatMap((project) => starts.map((start) => `${project} ${start}`));
    const candidates = ([] as number[]).concat(...keys.map((key) => indexesByKey.get(key) ?? []));
    const ownKey = `${rule.project} ${lead}`;
    const alike = indexesByKey.get(ownKey) ?? [];
    alike.push(index);
    indexesByKey.set(ownKey, alike);
    let open = Array.from(rule.operations);
    const culprits: Rule[] = [];
    for (const candidate of candidates.sort((a, b) => a - b)) {
      if (open.length === 0) break;
      const earlier = rules[candidate] as Rule;
      if (!covers(earlier, rule)) continue;
      const left = open.filter((operation) => !earlier.operations.includes(operation));
      if (left.length < open.length) culprits.push(earlier);
      open = left;
    }
    if (open.length === 0) shadowed.set(rule, culprits);
  }
  return shadowed;
}

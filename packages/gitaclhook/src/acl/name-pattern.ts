import { quoted, ToolError } from '@tools/core';
import { Regex } from '../regex/regex.ts';
import { USER_PLACEHOLDER } from '../regex/syntax.ts';

/** A REF or a PATH. A `subtree` matches its stem and every name below it. */
export type NamePattern =
  { kind: 'exact' | 'subtree'; text: string; stem: string } | { kind: 'regex'; text: string; regex: Regex };

function refuse(text: string, problem: string, hint: string): never {
  throw new ToolError('config', `${quoted(text)} ${problem}`, { hint });
}

export function parseRefPattern(text: string): NamePattern {
  if (text.includes('${') && text.replaceAll(USER_PLACEHOLDER, '').includes('${')) {
    refuse(text, 'has an unknown variable', `the only one is ${USER_PLACEHOLDER}`);
  }
  if (text[0] === '^') return { kind: 'regex', text, regex: new Regex(text) };
  if (text.startsWith('(?') || text.startsWith('\\A')) {
    refuse(text, 'is not read as a pattern', 'start a pattern with "^", as in ^(?i)heads/main$');
  }
  return text.endsWith('/') ? { kind: 'subtree', text, stem: text.slice(0, -1) } : { kind: 'exact', text, stem: text };
}

/** Whether git could write a changed path so. */
export function isTreePath(text: string): boolean {
  return text.split('/').every((part) => part !== '' && part !== '.' && part !== '..');
}

export function parsePathPattern(text: string): NamePattern {
  const pattern = parseRefPattern(text);
  if (pattern.kind === 'regex') return pattern;
  if (/[*?,\\"]/.test(text)) {
    refuse(
      text,
      'is not a plain path',
      'for wildcards, lists or special characters, write a pattern that starts with "^"',
    );
  }
  if (!isTreePath(pattern.stem)) {
    refuse(text, 'is not a path as git writes it', 'start from the top of the tree, as in docs/');
  }
  // A rule about a directory must not depend on a final slash.
  return { ...pattern, kind: 'subtree' };
}

export function isPersonal({ text }: NamePattern): boolean {
  return text.includes(USER_PLACEHOLDER);
}

export function matchesName(pattern: NamePattern, name: string, user: string): boolean {
  if (pattern.kind === 'regex') return pattern.regex.matches(name, user);
  const stem = isPersonal(pattern) ? pattern.stem.split(USER_PLACEHOLDER).join(user) : pattern.stem;
  return name === stem || (pattern.kind === 'subtree' && name[stem.length] === '/' && name.startsWith(stem));
}

import { statSync } from 'node:fs';
import { formatLocation, nearestName, print, printable, ToolError } from '@tools/core';
import type { Draft, Problem } from '../acl/rule.ts';
import { DENIED } from '../exit-codes.ts';
import { GitConfig } from '../git/config.ts';
import { openRepository } from '../git/repository.ts';
import { findProblems } from '../lint/problems.ts';
import { KEYS, readSettings } from '../settings.ts';
import { loadAcl, readAclFile } from '../storage/load.ts';
import { systemGroups } from '../system/groups.ts';

function misspeltKeys(config: GitConfig, file: string): Problem[] {
  const known: string[] = Object.values(KEYS);
  const keys = new Set(config.entries.map(({ key }) => key));
  return [...keys]
    .filter((key) => /^hooks?\.(acl|httpd)/.test(key) && !known.includes(key))
    .map((key) => ({
      severity: 'warning',
      location: { file },
      message: `the setting ${key} is not known; did you mean ${nearestName(key, known)}?`,
    }));
}

const count = (number: number, noun: string): string => `${number} ${noun}${number === 1 ? '' : 's'}`;

function printProblems(problems: readonly Problem[]): void {
  for (const { location, severity, message } of problems) {
    print(`${printable(`${formatLocation(location)}: ${severity}: ${message}`)}\n`);
  }
}

function report(draft: Draft, earlier: readonly Problem[] = []): number {
  const found = findProblems(draft, systemGroups());
  printProblems(found);
  const errors = found.filter(({ severity }) => severity === 'error').length;
  const warnings = found.length - errors + earlier.length;
  print(`${count(draft.acl.rules.length, 'rule')}, ${count(errors, 'error')}, ${count(warnings, 'warning')}\n`);
  return errors === 0 ? 0 : DENIED;
}

async function checkRepository(directory: string): Promise<number> {
  const repository = openRepository(directory);
  const config = new GitConfig(repository);
  const misspelt = misspeltKeys(config, repository.directory);
  printProblems(misspelt);
  // An empty value would refuse every push.
  config.path(KEYS.log);
  const { storage } = readSettings(config);
  if (storage) return report(await loadAcl(storage, config, repository.project), misspelt);
  throw new ToolError('config', 'no ACL is configured, so every push is allowed', {
    location: { file: repository.directory },
    hint: `set ${KEYS.file}, or name a file to check`,
  });
}

function isDirectory(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch {
    // Reading it as a file gives the cause.
    return false;
  }
}

export async function runCheck(operands: readonly string[]): Promise<number> {
  const [target = process.env.GIT_DIR ?? '.', extra] = operands;
  if (extra !== undefined) {
    throw new ToolError('usage', '--check takes one file or repository', { hint: 'run it once for each' });
  }
  return isDirectory(target) ? checkRepository(target) : report(readAclFile(target));
}

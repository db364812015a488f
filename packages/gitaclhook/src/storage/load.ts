import { readLines } from '@tools/core';
import { MAX_ACL_LINE_BYTES, parseAclLines } from '../acl/parse.ts';
import type { Draft } from '../acl/rule.ts';
import type { GitConfig } from '../git/config.ts';
import type { Storage } from '../settings.ts';
import { readDirectoryAcl } from './ldap.ts';

const MAX_ACL_BYTES = 4 * 2 ** 20;

export function readAclFile(file: string, leftOut?: RegExp): Draft {
  return parseAclLines(readLines(file, { maxBytes: MAX_ACL_BYTES, maxLineBytes: MAX_ACL_LINE_BYTES }), file, leftOut);
}

export async function loadAcl(storage: Storage, config: GitConfig, project: string, leftOut?: RegExp): Promise<Draft> {
  return storage.kind === 'file' ? readAclFile(storage.file, leftOut) : readDirectoryAcl(config, project);
}

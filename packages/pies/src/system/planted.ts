import { lstatSync, readlinkSync, type Stats, statSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { ToolError } from '@tools/core';
import { ownUid } from './accounts.ts';

const WORLD_WRITABLE = 0o002;
const MAX_SYMLINKS = 40;

function refuse(path: string, what: string): never {
  throw new ToolError('cannot-create', `${path} ${what}`, {
    hint: 'remove it, or use a directory that other users cannot write to',
  });
}

/**
 * Follows an absolute path as the kernel would, and gives where it leads. Refuses a name that another user planted in
 * a directory that all may write to, and another user's symlink to a place that is not that user's own. `guest` may
 * own the names too, but its links get no such trust.
 */
export function resolveUnplanted(path: string, guest?: number): string {
  const isOurs = ({ uid }: Stats): boolean => uid === 0 || uid === ownUid();
  const names = path.split('/');
  const foreignLinks: { link: string; uid: number }[] = [];
  let current = '/';
  let hops = 0;
  for (let name = names.shift(); name !== undefined; name = names.shift()) {
    const next = join(current, name);
    const entry = lstatSync(next, { throwIfNoEntry: false });
    if (entry && name !== '' && name !== '.' && name !== '..') {
      const parent = statSync(current);
      const isShared = (parent.mode & WORLD_WRITABLE) !== 0;
      if (isShared && !isOurs(entry) && entry.uid !== parent.uid && entry.uid !== guest) {
        refuse(next, 'belongs to another user and lies in a world-writable directory');
      }
      if (isShared && entry.isFile() && entry.nlink > 1) refuse(next, 'is a hard link in a world-writable directory');
    }
    if (!entry?.isSymbolicLink()) {
      current = next;
      continue;
    }
    // The links of /proc lead to open files, which need not have a name.
    if (/^\/proc\/\d+\/fd$/.test(current) && foreignLinks.length === 0) return join(next, ...names);
    if (++hops > MAX_SYMLINKS) refuse(path, 'leads through too many symbolic links');
    // In a user namespace, the system's own links belong to a user that is not mapped.
    if (!isOurs(entry) && current !== '/proc' && current !== '/dev') foreignLinks.push({ link: next, uid: entry.uid });
    const target = readlinkSync(next);
    names.unshift(...target.split('/'));
    if (isAbsolute(target)) current = '/';
  }
  for (const { link, uid } of foreignLinks) {
    if (statSync(dirname(current)).uid !== uid) refuse(link, "is another user's link to a place that is not theirs");
  }
  return current;
}

import { type Stats, statSync } from 'node:fs';
import { dirname } from 'node:path';
import { resolvePath, ToolError } from '@tools/core';
import { ownUid } from './accounts.ts';

const WORLD_WRITABLE = 0o002;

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
  const foreignLinks: { link: string; uid: number }[] = [];
  const resolved = resolvePath(path, ({ directory, path: step, entry }) => {
    if (!entry) return false;
    const parent = statSync(directory);
    const isShared = (parent.mode & WORLD_WRITABLE) !== 0;
    if (isShared && !isOurs(entry) && entry.uid !== parent.uid && entry.uid !== guest) {
      refuse(step, 'belongs to another user and lies in a world-writable directory');
    }
    if (isShared && entry.isFile() && entry.nlink > 1) refuse(step, 'is a hard link in a world-writable directory');
    if (!entry.isSymbolicLink()) return false;
    // The links of /proc lead to open files, which need not have a name.
    if (/^\/proc\/\d+\/fd$/.test(directory) && foreignLinks.length === 0) return true;
    // In a user namespace, the system's own links belong to a user that is not mapped.
    if (!isOurs(entry) && directory !== '/proc' && directory !== '/dev')
      foreignLinks.push({ link: step, uid: entry.uid });
    return false;
  });
  for (const { link, uid } of foreignLinks) {
    if (statSync(dirname(resolved)).uid !== uid) refuse(link, "is another user's link to a place that is not theirs");
  }
  return resolved;
}

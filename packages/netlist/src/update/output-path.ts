import { lstatSync, readlinkSync, type Stats } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { ToolError } from '@tools/core';

const MAX_SYMLINKS = 40;
const DESCRIPTOR_PATH = /^\/dev\/(?:std(?:in|out|err)$|fd\/)|^\/proc\/[^/]+\/(?:task\/\d+\/)?fd\//;

/** Replacing what a descriptor leads to would destroy the file that the shell appends to. */
export function refuseStream(path: string): void {
  if (path !== '-' && !DESCRIPTOR_PATH.test(path)) return;
  throw new ToolError('usage', 'the output must be a file', { hint: 'use --dry-run to print the list' });
}

/** What cannot be examined cannot be written either, and the write will say why. */
function examine(path: string): Stats | undefined {
  try {
    return lstatSync(path);
  } catch {
    return undefined;
  }
}

/**
 * The path of the output without symlinks. A link that belongs to another user may lead only to that user's own file
 * or directory, or whoever can write to a directory on the way could aim root's run at any file.
 */
export function resolveOutput(file: string): string {
  const refuse = (message: string, hint: string): never => {
    throw new ToolError('cannot-create', message, { location: { file }, hint });
  };
  const foreignLinks = new Map<string, number>();
  // One walk both follows the links and notes their owners, so that none can be swapped between the two.
  const pending = (isAbsolute(file) ? file : `${process.cwd()}/${file}`).split('/');
  let path = '/';
  let links = 0;
  for (let name = pending.shift(); name !== undefined; name = pending.shift()) {
    const next = join(path, name);
    refuseStream(next);
    const entry = examine(next);
    if (!entry?.isSymbolicLink()) {
      path = next;
      continue;
    }
    if (++links > MAX_SYMLINKS) refuse('too many levels of symbolic links', 'check for a loop');
    if (entry.uid !== 0 && entry.uid !== process.geteuid?.()) foreignLinks.set(next, entry.uid);
    const target = readlinkSync(next);
    pending.unshift(...target.split('/'));
    if (isAbsolute(target)) path = '/';
  }
  const existing = examine(path);
  if (file.endsWith('/') || (existing && !existing.isFile())) {
    refuse('the output is not a regular file', 'name one, or use --dry-run to print the list');
  }
  const owners = [existing?.uid, examine(dirname(path))?.uid];
  for (const [link, uid] of foreignLinks) {
    if (owners.includes(uid)) continue;
    refuse(
      `the link ${link} belongs to user ${uid}, but ${path} does not`,
      'remove the link, or take it over with chown -h',
    );
  }
  return path;
}

import { dirname } from 'node:path';
import { examine, resolvePath, ToolError } from '@tools/core';

const DESCRIPTOR_PATH = /^\/dev\/(?:std(?:in|out|err)$|fd\/)|^\/proc\/[^/]+\/(?:task\/\d+\/)?fd\//;

/** Replacing what a descriptor leads to would destroy the file that the shell appends to. */
export function refuseStream(path: string): void {
  if (path !== '-' && !DESCRIPTOR_PATH.test(path)) return;
  throw new ToolError('usage', 'the output must be a file', { hint: 'use --dry-run to print the list' });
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
  const path = resolvePath(file, ({ path: step, entry }) => {
    refuseStream(step);
    if (entry?.isSymbolicLink() && entry.uid !== 0 && entry.uid !== process.geteuid?.())
      foreignLinks.set(step, entry.uid);
    return false;
  });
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

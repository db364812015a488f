import { rmSync } from 'node:fs';
import { describeCause, quoted, replaceFile, ToolError } from '@tools/core';
import { newMarker, ownMarkers } from './side-files.ts';

export interface PostUpdate {
  /** For `/bin/sh -c`. */
  command: string;
  timeoutSeconds: number;
}

/** Resolves to what went wrong, if anything did. */
async function runCommand({ command, timeoutSeconds }: PostUpdate, output: string): Promise<string | undefined> {
  const { spawn } = await import('node:child_process');
  // In a process group of its own, so that a time-out ends all that it started.
  const child = spawn('/bin/sh', ['-c', command], {
    stdio: ['ignore', 'inherit', 'inherit'],
    env: { ...process.env, NETLIST_FILE: output },
    detached: true,
  });
  let timer: NodeJS.Timeout | undefined;
  return new Promise<string | undefined>((resolve) => {
    child.on('error', (error) => resolve(`could not be started: ${describeCause(error)}`));
    child.on('exit', (status, signal) => {
      if (status === 0) resolve(undefined);
      else resolve(signal ? `was ended by ${signal}` : `exited with status ${status}`);
    });
    timer = setTimeout(() => {
      resolve(`did not finish within ${timeoutSeconds} s`);
      try {
        process.kill(-(child.pid as number), 'SIGKILL');
      } catch {
        // It has just ended, or has become another user's.
      }
    }, timeoutSeconds * 1000);
  }).finally(() => clearTimeout(timer));
}

/**
 * Records that the command is owed before `replace` changes the output, so that no crash separates the two. The record
 * is an empty file apart from the state, which may be lost or ignored.
 */
export function oweCommand(stem: string, replace: () => void): void {
  const marker = ownMarkers(stem, 'pending').length === 0 ? newMarker(stem, 'pending') : undefined;
  if (marker) replaceFile(marker, '', { mode: 0o600, followSymlinks: false });
  try {
    replace();
  } catch (error) {
    if (marker) rmSync(marker, { force: true });
    throw error;
  }
}

/** Runs the command if this run or an earlier one owes it, and tells whether it did. */
export async function settleCommand(stem: string, postUpdate: PostUpdate, output: string): Promise<boolean> {
  const markers = ownMarkers(stem, 'pending');
  if (markers.length === 0) return false;
  const failure = await runCommand(postUpdate, output);
  if (failure !== undefined) {
    throw new ToolError('unavailable', `the post-update command ${quoted(postUpdate.command)} ${failure}`, {
      hint: 'the new list is in place, and the next run will try the command again',
    });
  }
  for (const marker of markers) rmSync(marker, { force: true });
  return true;
}

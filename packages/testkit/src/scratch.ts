import { chmodSync, mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

let root: string | undefined;

/** A new directory that other users may enter, holding `files`. It lasts until `removeScratch`. */
export function scratchDirectory(files: Record<string, string | Uint8Array> = {}): string {
  root ??= realpathSync(mkdtempSync(join(tmpdir(), 'tools-')));
  const directory = mkdtempSync(`${root}/`);
  for (const path of [root, directory]) chmodSync(path, 0o755);
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(directory, name)), { recursive: true });
    writeFileSync(join(directory, name), content);
  }
  return directory;
}

export function removeScratch(): void {
  if (root) rmSync(root, { recursive: true, force: true, maxRetries: 3 });
  root = undefined;
}

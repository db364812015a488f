// Installs and builds when needed. Plain JavaScript, because it runs before anything is installed.
// Usage: setup.mjs [--rebuild] [COMMAND...]
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';

export const ROOT = fileURLToPath(new URL('..', import.meta.url));
/** @type {{ packageManager: string, bin: Record<string, string> }} */
export const manifest = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));

const INSTALL_STAMP = join(ROOT, 'node_modules/.installed');
const BUILD_STAMP = join(ROOT, 'dist/.built');
const LOCK = join(ROOT, '.setup.lock');

/** @param {string} file */
const readStamp = (file) => (existsSync(file) ? readFileSync(file, 'utf8') : '');
/** @param {string | Buffer} content */
const digest = (content) => createHash('sha256').update(content).digest('hex');
const lockfileDigest = () => digest(readFileSync(join(ROOT, 'pnpm-lock.yaml')));

function sourceDigest() {
  const folders = ['docs', 'scripts', ...readdirSync(join(ROOT, 'packages')).map((name) => `packages/${name}/src`)];
  const files = folders
    .filter((folder) => existsSync(join(ROOT, folder)))
    .flatMap((folder) =>
      readdirSync(join(ROOT, folder), { recursive: true, encoding: 'utf8' }).map((file) => join(folder, file)),
    );
  const lines = ['package.json', 'pnpm-lock.yaml', ...files].map((file) => {
    const stats = statSync(join(ROOT, file), { throwIfNoEntry: false });
    return `${file} ${stats?.size} ${stats?.mtimeMs}`;
  });
  return digest(lines.join('\n'));
}

const isInstalled = () => readStamp(INSTALL_STAMP) === lockfileDigest();
const isBuilt = () =>
  readStamp(BUILD_STAMP) === sourceDigest() && Object.values(manifest.bin).every((bin) => existsSync(join(ROOT, bin)));

/** @param {string} program @param {string[]} args */
function step(program, args) {
  // `npm install -g` runs this with its own settings exported, which would make the inner install global too.
  const env = Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^npm_config_(global|location|prefix|omit|dry_run)$/i.test(name)),
  );
  const { status, error } = spawnSync(program, args, { cwd: ROOT, env, stdio: ['ignore', 2, 2] });
  if (status !== 0) throw new Error(`\`${program} ${args.join(' ')}\` failed${error ? `: ${error.message}` : ''}`);
}

function lockHolderIsAlive() {
  try {
    const pid = Number(readFileSync(LOCK, 'utf8'));
    return pid === 0 ? Date.now() - statSync(LOCK).mtimeMs < 5000 : process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** Both ends of `npm start … | npm start …` may find a fresh clone. */
async function takeLock() {
  for (;;) {
    try {
      return writeFileSync(LOCK, String(process.pid), { flag: 'wx' });
    } catch (error) {
      if (/** @type {NodeJS.ErrnoException} */ (error).code !== 'EEXIST') throw error;
      if (lockHolderIsAlive()) await sleep(100);
      else rmSync(LOCK, { force: true });
    }
  }
}

/** @param {{ rebuild?: boolean, commands?: string[] }} [options] */
export async function setUp({ rebuild = false, commands = [] } = {}) {
  if (!rebuild && isInstalled() && isBuilt()) return;
  try {
    await takeLock();
    try {
      if (!isInstalled()) {
        // No dependency needs its install script, and ours (`prepare`) is this file.
        const flags = ['--frozen-lockfile', '--ignore-scripts', '--prod=false', '--config.confirmModulesPurge=false'];
        const output = ['--reporter=append-only', '--loglevel=info'];
        step('npx', ['--yes', '--loglevel=error', manifest.packageManager, 'install', ...flags, ...output]);
        writeFileSync(INSTALL_STAMP, lockfileDigest());
      }
      if (rebuild || !isBuilt()) {
        const sources = sourceDigest();
        mkdirSync(join(ROOT, 'dist'), { recursive: true });
        step(process.execPath, ['--import', 'tsx', 'scripts/build.ts', ...commands]);
        if (commands.length === 0) writeFileSync(BUILD_STAMP, sources);
      }
    } finally {
      rmSync(LOCK, { force: true });
    }
  } catch (error) {
    console.error(`set-up: ${/** @type {Error} */ (error).message}`);
    process.exit(70);
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const args = process.argv.slice(2);
  await setUp({ rebuild: args.includes('--rebuild'), commands: args.filter((arg) => arg !== '--rebuild') });
}

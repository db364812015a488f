import { mkdirSync, readdirSync, readFileSync } from 'node:fs';
import { isBuiltin } from 'node:module';
import { dirname, join } from 'node:path';
import { type BuildOptions, build, type Plugin } from 'esbuild';
import { replaceFile } from '../../packages/core/src/index.ts';
import { ROOT } from '../setup.mjs';
import type { Command } from './commands.ts';

/** Prebuilt binaries: installed as dependencies, never bundled. */
const NATIVE_MODULES = ['koffi', 'lmdb'];

const COMMON: BuildOptions = {
  absWorkingDir: ROOT,
  bundle: true,
  platform: 'node',
  // CommonJS starts sooner than an ES module, and import() would load the ES module loader after all.
  format: 'cjs',
  supported: { 'dynamic-import': false },
  target: 'node20.19',
  external: NATIVE_MODULES,
  logLevel: 'warning',
  write: false,
};

export function writeOutput(file: string, content: string | Uint8Array, mode = 0o644): void {
  const path = join(ROOT, 'dist', file);
  mkdirSync(dirname(path), { recursive: true });
  replaceFile(path, content, { mode });
}

/** The notices that must go with copies of the libraries among `inputs`. */
function licencesOf(inputs: readonly string[]): string {
  const folders = new Set(inputs.flatMap((input) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(input)?.[0] ?? []));
  return Array.from(folders, (folder) => {
    const read = (name: string): string => readFileSync(join(ROOT, folder, name), 'utf8');
    const { name, version, license } = JSON.parse(read('package.json'));
    const texts = readdirSync(join(ROOT, folder)).filter((file) => /^(licen[cs]e|notice)/i.test(file));
    return [`${name} ${version} (${license})\n`, ...texts.map(read)].join('\n');
  }).join('\n');
}

async function bundle(file: string, options: BuildOptions, mode?: number): Promise<void> {
  const { outputFiles = [], metafile } = await build({ ...COMMON, ...options, metafile: true });
  for (const output of outputFiles) writeOutput(file, output.contents, mode);
  const licences = licencesOf(Object.keys(metafile.inputs));
  if (licences !== '') writeOutput(`${file}.licences.txt`, licences);
}

const vendorBundles = new Map<string, Promise<void>>();

/** A library loaded with import() gets a file of its own, so that a run which never needs it never parses it. */
const splitLazyLibraries: Plugin = {
  name: 'split-lazy-libraries',
  setup(builder) {
    builder.onResolve({ filter: /^[^.]/ }, async ({ kind, path, resolveDir }) => {
      const isLibrary = !isBuiltin(path) && !path.startsWith('@tools/') && !NATIVE_MODULES.includes(path);
      if (kind !== 'dynamic-import' || !isLibrary) return undefined;
      const file = `vendor/${path.replace('@', '').replaceAll('/', '-')}.cjs`;
      if (!vendorBundles.has(file)) vendorBundles.set(file, bundleLibrary(file, path, resolveDir));
      await vendorBundles.get(file);
      return { path: `./${file}`, external: true };
    });
  },
};

function bundleLibrary(file: string, library: string, resolveDir: string): Promise<void> {
  // The importer wraps the file as Node wraps any CommonJS module, so an ES module's default export is lifted.
  const contents = `const library = require(${JSON.stringify(library)});
    const lift = library.__esModule && typeof library.default === 'function';
    module.exports = lift ? Object.assign(library.default, library) : library;`;
  return bundle(file, {
    stdin: { contents, resolveDir },
    minifyWhitespace: true,
    define: { 'import.meta.url': 'moduleUrl' },
    banner: { js: `const moduleUrl = require('node:url').pathToFileURL(__filename).href;` },
  });
}

export function bundleEntry(entry: string, file: string, { executable = false } = {}): Promise<void> {
  const options: BuildOptions = {
    entryPoints: [entry],
    plugins: [splitLazyLibraries],
    define: { BUNDLE_DIRECTORY: '__dirname', 'import.meta.url': 'undefined' },
    banner: executable ? { js: '#!/usr/bin/env node' } : {},
  };
  return bundle(file, options, executable ? 0o755 : 0o644);
}

export function bundleCommand({ name, folder }: Command): Promise<void> {
  return bundleEntry(`packages/${folder}/src/bin/${name}.ts`, `${name}.cjs`, { executable: true });
}

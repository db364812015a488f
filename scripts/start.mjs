// `npm start -- TOOL [ARGUMENT...]`: sets up when needed, then becomes the tool.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { manifest, ROOT, setUp } from './setup.mjs';

const [tool = '', ...args] = process.argv.slice(2);
const bin = Object.hasOwn(manifest.bin, tool) ? manifest.bin[tool] : undefined;
if (bin === undefined) {
  console.error(`usage: npm start -- TOOL [ARGUMENT...]\ntools: ${Object.keys(manifest.bin).join(', ')}`);
  process.exit(64);
}

await setUp();
// npm moves to the package's root; relative paths mean the directory the user typed them in.
process.chdir(process.env.INIT_CWD ?? '.');
process.argv = [process.execPath, join(ROOT, bin), ...args];
createRequire(import.meta.url)(join(ROOT, bin));

// Builds dist/. Usage: build.mts [COMMAND...]
import { bundleCommand } from './build/bundle.mts';
import { COMMANDS } from './build/commands.mts';

const wanted = process.argv.slice(2);
const unknown = wanted.filter((name) => !COMMANDS.some((command) => command.name === name));
if (unknown.length > 0) {
  console.error(`build: no such command: ${unknown.join(', ')}`);
  process.exit(64);
}
await Promise.all(COMMANDS.filter(({ name }) => wanted.length === 0 || wanted.includes(name)).map(bundleCommand));

// The peer for bulk look-ups: prints the country of each address on standard input. Usage: maxmind-loop.mjs MMDB
import { readFileSync } from 'node:fs';
import maxmind from 'maxmind';

/** @type {import('maxmind').Reader<import('maxmind').CountryResponse>} */
const reader = await maxmind.open(process.argv[2] ?? '');
let output = '';
for (const address of readFileSync(0, 'latin1').split('\n')) {
  if (address === '') continue;
  const country = reader.get(address)?.country?.iso_code;
  output += country ? `OK ${country}\n` : 'NO\n';
  if (output.length < 65_536) continue;
  process.stdout.write(output);
  output = '';
}
process.stdout.write(output);

import { existsSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { IpSet, IpSetBuilder, installedPath, readBytes, splitLines } from '@tools/core';
import { type ByteSource, bufferSource, fileSource } from './byte-source.ts';
import { isoDate, type OfflineDatabase } from './database.ts';
import { MAGIC } from './table-layout.ts';
import { isCountryTable, readCountryTable } from './table-reader.ts';

const MAX_DATABASE_BYTES = 2 ** 30;
const MMDB_MARKER = Buffer.from('\xab\xcd\xefMaxMind.com', 'latin1');
const MMDB_METADATA_BYTES = 128 * 1024;

export const SHIPPED_TABLE = 'packages/whoseip/data/countries.table';
const SYSTEM_TABLE = '/var/lib/whoseip/countries.table';

/** Where `--update-db` writes by default. */
export function updatedTablePath(): string {
  const { XDG_DATA_HOME, HOME } = process.env;
  const ownFolder = XDG_DATA_HOME || (HOME && process.getuid?.() !== 0 ? join(HOME, '.local/share') : undefined);
  return ownFolder ? join(ownFolder, 'whoseip/countries.table') : SYSTEM_TABLE;
}

/** A table in a regular file is not read whole: one look-up needs a hundredth of it. */
function openTableFile(file: string): ByteSource | undefined {
  try {
    const source = statSync(file).isFile() ? fileSource(file) : undefined;
    if (source && isCountryTable(source.read(0, MAGIC.length))) return source;
    source?.close();
  } catch {
    // Reading it whole will say why.
  }
  return undefined;
}

/** The format is told from the content. */
async function openFile(file: string): Promise<OfflineDatabase> {
  const table = openTableFile(file);
  if (table) return readCountryTable(table, file);
  const bytes = readBytes(file, { maxBytes: MAX_DATABASE_BYTES });
  if (isCountryTable(bytes)) return readCountryTable(bufferSource(bytes), file);
  if (bytes.subarray(-MMDB_METADATA_BYTES).includes(MMDB_MARKER))
    return (await import('./mmdb.ts')).readMmdb(bytes, file);
  const { parseTextData } = await import('./text-data.ts');
  const { encodeTable } = await import('./table-writer.ts');
  const { ranges, date = isoDate(statSync(file).mtime) } = parseTextData(splitLines(bytes, file), file);
  return readCountryTable(bufferSource(encodeTable(ranges, { date, credit: '' })), file);
}

/** The user's files if there are any; else the table that `--update-db` made; else the one we ship. */
export async function openOfflineData(files: readonly string[]): Promise<OfflineDatabase[]> {
  if (files.length > 0) return Promise.all(files.map(openFile));
  return [await openFile([updatedTablePath(), SYSTEM_TABLE].find(existsSync) ?? installedPath(SHIPPED_TABLE))];
}

/** Every address for which a look-up would give one of the countries, and the countries that the data lacks. */
export function addressesOf(
  countries: readonly string[],
  databases: readonly OfflineDatabase[],
): { addresses: IpSet; missing: string[] } {
  const missing = new Set(countries);
  // Earlier databases win, so each is laid over the later ones.
  const addresses = databases.reduceRight((below, database) => {
    const wanted = new IpSetBuilder();
    const others = new IpSetBuilder();
    for (const { range, country } of database.ranges()) {
      missing.delete(country);
      if (countries.includes(country)) wanted.add(range);
      else if (!below.isEmpty) others.add(range);
    }
    return below.subtract(others.build()).union(wanted.build());
  }, IpSet.of([]));
  return { addresses, missing: [...missing] };
}

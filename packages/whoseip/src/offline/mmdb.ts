import { type Address, type Cidr, cidrOf, describeCause, formatAddress, requireCidr, ToolError } from '@tools/core';
import { parseCountry } from '../address/country.ts';
import { type CountryRange, isoDate, type OfflineDatabase } from './database.ts';

/** The layouts of MaxMind and DB-IP, of IPinfo, and of the plain country databases. */
interface MmdbRecord {
  country?: { iso_code?: unknown } | string;
  registered_country?: { iso_code?: unknown };
  country_code?: unknown;
}

const MAX_DECODED_RECORDS = 10_000;
// Databases map the IPv4 tree into these a second time.
const ALIASES = ['2001::/32', '2002::/16'];

function countryOf(record: MmdbRecord | null): string | undefined {
  const { country, country_code, registered_country } = record ?? {};
  const codes = [country_code, typeof country === 'string' ? country : country?.iso_code, registered_country?.iso_code];
  return codes.map((code) => (typeof code === 'string' ? parseCountry(code) : undefined)).find(Boolean);
}

export async function readMmdb(bytes: Buffer, file: string): Promise<OfflineDatabase> {
  const { Reader } = await import('mmdb-lib');
  const guarded = <T>(read: () => T): T => {
    try {
      return read();
    } catch (cause) {
      throw new ToolError('data', `the MMDB file is damaged: ${describeCause(cause)}`, {
        location: { file },
        hint: 'download it again',
      });
    }
  };
  const decoded = new Map<string | number, unknown>();
  const cache = {
    get: (key: string | number) => decoded.get(key),
    set(key: string | number, value: unknown): void {
      if (decoded.size >= MAX_DECODED_RECORDS) decoded.clear();
      decoded.set(key, value);
    },
  };
  const reader = guarded(() => new Reader(bytes, { cache }));
  const hasIPv6 = reader.metadata.ipVersion === 6;

  function blockAt(address: Address): { range: Cidr; country: string | undefined } {
    const [record, length] = guarded(() => reader.getWithPrefixLength(formatAddress(address)));
    return { range: cidrOf(address, length), country: countryOf(record as MmdbRecord | null) };
  }

  function* walk({ family, first, last }: Cidr): Generator<CountryRange> {
    const aliases = family === 6 ? ALIASES.map(requireCidr) : [];
    for (let value = first; value <= last; ) {
      const alias = aliases.find((block) => block.first === value);
      const { range, country } = alias ? { range: alias, country: undefined } : blockAt({ family, value });
      if (country !== undefined) yield { range, country };
      value = range.last + 1n;
    }
  }

  return {
    date: guarded(() => isoDate(reader.metadata.buildEpoch)),
    find(address) {
      // An IPv4 tree would answer for the first 32 bits of an IPv6 address.
      if (address.family === 6 && !hasIPv6) return undefined;
      const { range, country } = blockAt(address);
      return country === undefined ? undefined : { range, country };
    },
    *ranges() {
      for (const space of hasIPv6 ? ['0/0', '2000::/3', 'fc00::/7'] : ['0/0']) yield* walk(requireCidr(space));
    },
  };
}

import {
  type Address,
  atLocation,
  type Line,
  parseAddress,
  parseCidr,
  quoted,
  ToolError,
  unmapIPv4,
} from '@tools/core';
import { parseCountry } from '../address/country.ts';
import { rangeBetween } from '../address/range-text.ts';
import type { CountryRange } from './database.ts';

export interface TextData {
  ranges: CountryRange[];
  /** The oldest date in the version lines of delegated files, as YYYY-MM-DD. */
  date: string | undefined;
}

const MAX_RANGES = 5_000_000;
const USUAL_COLUMNS = [0, 1, 2];
const COLUMN_NAMES = [/first|start|from/i, /last|end|(^|[_ ])to$/i, /^(cc|country([_ ]?(iso[_ ]?)?code)?)$/i];
const NO_COUNTRY = /^(|-+|\?\?|ZZ)$/i;

function invalid(message: string, hint: string): never {
  throw new ToolError('data', message, { hint });
}

/** Nothing where the data says that the country is unknown. */
function readCountry(text: string): string | undefined {
  if (NO_COUNTRY.test(text)) return undefined;
  return parseCountry(text) ?? invalid(`${quoted(text)} is not a country code`, 'write two letters, such as NL');
}

/** `registry|cc|type|start|value|date|status`, in the RIR statistics exchange format. */
function parseDelegation(fields: string[]): CountryRange | undefined {
  const [, code = '', type = '', start = '', value = '', date, status] = fields.map((field) => field.toLowerCase());
  if (date === 'summary' || type === 'asn') return undefined;
  if (status === undefined || !/^(allocated|assigned|available|reserved|ietf|iana)/.test(status)) {
    invalid('the record has no known status', 'a record is registry|cc|type|start|value|date|status');
  }
  const first = parseAddress(start);
  // For IPv4 the value is a count, and need not be a power of two.
  const last = first && /^\d{1,10}$/.test(value) ? first.value + BigInt(value) - 1n : undefined;
  const counted = last !== undefined && last < 2n ** 32n ? rangeBetween(first, { family: 4, value: last }) : undefined;
  const range = type === 'ipv4' ? counted : type === 'ipv6' && first?.family === 6 && parseCidr(`${start}/${value}`);
  if (!range) invalid(`${quoted(fields.slice(2, 5).join('|'))} is not a range of addresses`, 'download the file again');
  const country = status === 'allocated' || status === 'assigned' ? readCountry(code) : undefined;
  return country === undefined ? undefined : { range, country };
}

/** Databases write addresses as text or as decimal numbers, and some map IPv4 into IPv6. */
function readCsvAddress(text: string, isWide: boolean): Address | undefined {
  if (!/^\d{1,39}$/.test(text)) return parseAddress(text);
  return BigInt(text) < 2n ** 128n ? { family: isWide ? 6 : 4, value: BigInt(text) } : undefined;
}

function parseCsvRow([first = '', last = '', code]: (string | undefined)[]): CountryRange | undefined {
  const isWide = /^\d+$/.test(last) && Number(last) >= 2 ** 32;
  const ends = [readCsvAddress(first, isWide), readCsvAddress(last, isWide)];
  const [start, end] = ends.map((address) => address && unmapIPv4(address));
  const range = rangeBetween(start, end) ?? rangeBetween(ends[0], ends[1]);
  if (!range || code === undefined) {
    invalid('the line is not a range with a country', 'write FIRST,LAST,COUNTRY, with FIRST not above LAST');
  }
  const country = readCountry(code);
  return country === undefined ? undefined : { range, country };
}

function splitCsv(line: string): string[] {
  const separator = /[,;]/.exec(line.replace(/^"[^"]*"/, ''))?.[0] ?? '\t';
  const field = new RegExp(`(?<=^|${separator}) *(?:"((?:[^"]|"")*)" *|([^${separator}]*))`, 'g');
  const fields = line.includes('"')
    ? Array.from(line.matchAll(field), (match) => match[1] ?? match[2] ?? '')
    : line.split(separator);
  return fields.map((text) => text.trim());
}

/** Where first, last and country are, if the line is a heading. Names that we do not know mean the usual order. */
function columnsIn(fields: string[]): number[] | undefined {
  if (fields.length < 3 || !fields.every((name) => /^([a-z_][\w -]*)?$/i.test(name))) return undefined;
  const columns = COLUMN_NAMES.map((pattern) => fields.findIndex((name) => pattern.test(name)));
  return columns.includes(-1) ? USUAL_COLUMNS : columns;
}

/** Reads RIR delegated files, also several joined into one, and first,last,country CSV. */
export function parseTextData(lines: Iterable<Line>, file: string): TextData {
  const data: TextData = { ranges: [], date: undefined };
  let columns: number[] | undefined;

  function parseLine(line: string): CountryRange | undefined {
    if (!/^[\w.]+\s*\|/.test(line)) {
      const fields = splitCsv(line);
      const heading = columns ? undefined : columnsIn(fields);
      columns ??= heading ?? USUAL_COLUMNS;
      return heading ? undefined : parseCsvRow(columns.map((column) => fields[column]));
    }
    const fields = line.split('|').map((field) => field.trim());
    if (!/^\d+(\.\d+)?$/.test(fields[0] as string)) return parseDelegation(fields);
    const date = /^\d{8}$/.test(fields[5] ?? '') && fields[5]?.replace(/(....)(..)/, '$1-$2-');
    if (date && (!data.date || date < data.date)) data.date = date;
    return undefined;
  }

  for (const { text, number } of lines) {
    const line = text.trim();
    // Comments, and the empty rows and `sep=;` line of a spreadsheet.
    if (/^(#|[\s,;]*$|sep=.?$)/i.test(line)) continue;
    atLocation({ file, line: number }, () => {
      const found = parseLine(line.replace(/\s#[^"]*$/, ''));
      if (found) data.ranges.push(found);
      if (data.ranges.length > MAX_RANGES) invalid(`more than ${MAX_RANGES} ranges`, 'use an MMDB file');
    });
  }
  if (data.ranges.length > 0) return data;
  throw new ToolError('data', 'the file holds no range with a country', {
    location: { file },
    hint: 'give an MMDB file, a delegated file or first,last,country CSV',
  });
}

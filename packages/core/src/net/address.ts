import { LOWER_HALF } from './sorted-order.ts';

export type Family = 4 | 6;

export interface Address {
  readonly family: Family;
  readonly value: bigint;
}

export const ADDRESS_BITS: Readonly<Record<Family, number>> = { 4: 32, 6: 128 };

const MAX_IPV6_LENGTH = 45;
const DOT = 0x2e;
const ZERO = 0x30;

// In hot loops, going through shared memory is three times as fast as `Number` and `BigInt`.
const wide = new BigUint64Array(1);
const narrow = new Uint32Array(wide.buffer, LOWER_HALF * 4, 1);

/** An IPv4 address's value as a plain number. */
export function ipv4Number(value: bigint): number {
  wide[0] = value;
  return narrow[0] as number;
}

/** The reverse of `ipv4Number`. */
export function ipv4Value(number: number): bigint {
  wide[0] = 0n;
  narrow[0] = number;
  return wide[0];
}

/** Four decimal octets as an unsigned integer. Leading zeros are refused, since some programs read them as octal. */
export function parseIPv4(text: string): number | undefined {
  let value = 0;
  let octet = -1;
  let dots = 0;
  for (let index = 0; index < text.length; index++) {
    const digit = text.charCodeAt(index) - ZERO;
    if (digit >= 0 && digit <= 9) {
      if (octet === 0) return undefined;
      octet = octet < 0 ? digit : octet * 10 + digit;
      if (octet > 255) return undefined;
    } else if (digit === DOT - ZERO && octet >= 0 && ++dots <= 3) {
      value = value * 256 + octet;
      octet = -1;
    } else {
      return undefined;
    }
  }
  return dots === 3 && octet >= 0 ? value * 256 + octet : undefined;
}

export function formatIPv4(value: number): string {
  return `${value >>> 24}.${(value >>> 16) & 255}.${(value >>> 8) & 255}.${value & 255}`;
}

const groups = new DataView(new ArrayBuffer(16));

function hexDigit(code: number): number {
  const letter = (code | 0x20) - 0x61;
  return code >= ZERO && code <= ZERO + 9 ? code - ZERO : letter >= 0 && letter < 6 ? letter + 10 : -1;
}

/** Colon-separated groups as numbers. */
function parseGroups(text: string, mayEndInIPv4: boolean): number[] | undefined {
  const values: number[] = [];
  for (let start = 0, at = 0; text !== '' && start <= text.length; start = ++at) {
    let value = 0;
    for (; hexDigit(text.charCodeAt(at)) >= 0; at++) value = value * 16 + hexDigit(text.charCodeAt(at));
    if (text[at] === '.' && mayEndInIPv4) {
      const embedded = parseIPv4(text.slice(start));
      return embedded === undefined ? undefined : [...values, embedded >>> 16, embedded & 0xffff];
    }
    if (at === start || at - start > 4 || (at < text.length && text[at] !== ':')) return undefined;
    values.push(value);
  }
  return values;
}

/** The text forms of RFC 4291 section 2.2, without a zone. */
export function parseIPv6(text: string): bigint | undefined {
  if (text.length > MAX_IPV6_LENGTH) return undefined;
  const gap = text.indexOf('::');
  const head = parseGroups(gap < 0 ? text : text.slice(0, gap), gap < 0);
  const tail = gap < 0 ? [] : parseGroups(text.slice(gap + 2), true);
  if (!head || !tail || (gap < 0 ? head.length !== 8 : head.length + tail.length >= 8)) return undefined;
  for (let index = 0; index < 8; index++) {
    const fromEnd = index + tail.length - 8;
    groups.setUint16(index * 2, (index < head.length ? head[index] : fromEnd >= 0 ? tail[fromEnd] : 0) as number);
  }
  return (groups.getBigUint64(0) << 64n) | groups.getBigUint64(8);
}

/** The canonical form of RFC 5952. */
function formatIPv6(value: bigint): string {
  groups.setBigUint64(0, value >> 64n);
  groups.setBigUint64(8, value);
  let gapStart = 8;
  let gapLength = 1;
  for (let index = 0, run = 0; index < 8; index++) {
    run = groups.getUint16(index * 2) === 0 ? run + 1 : 0;
    if (run > gapLength) [gapStart, gapLength] = [index + 1 - run, run];
  }
  let text = '';
  for (let index = 0; index < 8; index++) {
    if (index === gapStart) {
      text += '::';
      index += gapLength - 1;
    } else {
      text += (index === 0 || index === gapStart + gapLength ? '' : ':') + groups.getUint16(index * 2).toString(16);
    }
  }
  return text;
}

export function parseAddress(text: string): Address | undefined {
  const ipv4 = parseIPv4(text);
  if (ipv4 !== undefined) return { family: 4, value: ipv4Value(ipv4) };
  const ipv6 = text.includes(':') ? parseIPv6(text) : undefined;
  return ipv6 === undefined ? undefined : { family: 6, value: ipv6 };
}

export function formatAddress({ family, value }: Address): string {
  return family === 4 ? formatIPv4(Number(value)) : formatIPv6(value);
}

/** `::ffff:192.0.2.1` as the IPv4 address it stands for; any other address as it is. */
export function unmapIPv4(address: Address): Address {
  const isMapped = address.family === 6 && address.value >> 32n === 0xffffn;
  return isMapped ? { family: 4, value: address.value & 0xffffffffn } : address;
}

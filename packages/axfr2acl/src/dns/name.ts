import { domainToASCII } from 'node:url';
import { quoted, ToolError } from '@tools/core';

export const MAX_NAME_BYTES = 255;
export const MAX_LABEL_BYTES = 63;

/** The full stops that IDNA treats alike. */
const DOTS = /[.\u3002\uff0e\uff61]/;

function toAscii(label: string): string {
  if (/^[ -~]*$/.test(label)) return label.toLowerCase();
  // This is the URL parser's conversion: without a suffix it would read digits as an address, and stop at `/`.
  return /^([^.]+)\.x$/.exec(domainToASCII(`${label}.x`))?.[1] ?? '';
}

/** A name in lower-case ASCII without its final dot; the root is `.`. Undefined if it cannot be a name. */
export function normalizeName(text: string): string | undefined {
  if (text === '.') return text;
  const labels = text.split(DOTS);
  if (labels.length > 1 && labels.at(-1) === '') labels.pop();
  const ascii = labels.map(toAscii);
  // `/` occurs in classless reverse zones (RFC 2317).
  const isValid = ascii.every((label) => /^[\w/+-]+$/.test(label) && label.length <= MAX_LABEL_BYTES);
  const name = ascii.join('.');
  return isValid && name.length + 2 <= MAX_NAME_BYTES ? name : undefined;
}

export function requireName(text: string): string {
  const name = normalizeName(text);
  if (name !== undefined) return name;
  throw new ToolError('usage', `${quoted(text)} is not a domain name`, {
    hint: /[\s;]/.test(text)
      ? 'separate names with commas'
      : `write labels of 1 to ${MAX_LABEL_BYTES} letters, digits and dashes, joined by dots`,
  });
}

/** The wire form of a normalized name. */
export function encodeName(name: string): Buffer {
  const labels = name === '.' ? [''] : [...name.split('.'), ''];
  return Buffer.from(labels.map((label) => String.fromCharCode(label.length) + label).join(''), 'latin1');
}

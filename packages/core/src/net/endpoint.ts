import { ToolError } from '../errors.ts';
import { quoted } from '../text/printable.ts';
import { parseIPv4, parseIPv6 } from './address.ts';

export interface Endpoint {
  /** A lower-case name or an address, without brackets. */
  readonly host: string;
  readonly port: number;
}

export const WHOIS_PORT = 43;

function isHost(host: string): boolean {
  if (host.length > 253 || !/^[a-z0-9_][a-z0-9_-]*(\.[a-z0-9_-]+)*\.?$/.test(host)) return false;
  // The resolver would read `010.1.1.1`, `127.1` or `0x7f000001` as some address.
  return !/(^|\.)(\d+|0x[0-9a-f]*)\.?$/.test(host) || parseIPv4(host) !== undefined;
}

/** `host`, `host:port`, a bare IPv6 address, or `[address]:port`. */
export function parseEndpoint(text: string, defaultPort: number): Endpoint | undefined {
  const lower = text.toLowerCase();
  if (parseIPv6(lower) !== undefined) return { host: lower, port: defaultPort };
  const [, bracketed, plain = '', digits] = /^(?:\[([^\]]+)\]|([^:]+))(?::(\d{1,5}))?$/.exec(lower) ?? [];
  const port = digits === undefined ? defaultPort : Number(digits);
  const isValid = bracketed === undefined ? isHost(plain) : parseIPv6(bracketed) !== undefined;
  return isValid && port >= 1 && port <= 65_535 ? { host: bracketed ?? plain, port } : undefined;
}

/** As `parseEndpoint`, but bad text is an error. */
export function requireEndpoint(text: string, defaultPort: number): Endpoint {
  const endpoint = parseEndpoint(text, defaultPort);
  if (endpoint) return endpoint;
  throw new ToolError('data', `${quoted(text)} is not a server`, {
    hint: 'write HOST, HOST:PORT or [IPV6]:PORT, with a port from 1 to 65535',
  });
}

export function formatEndpoint({ host, port }: Endpoint): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}

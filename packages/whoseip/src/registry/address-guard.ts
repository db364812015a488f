import { lookup } from 'node:dns/promises';
import type { LookupFunction } from 'node:net';
import { type Endpoint, formatAddress, formatEndpoint, parseAddress, unmapIPv4 } from '@tools/core';
import { specialPurpose } from '../address/special.ts';

/** A server tried to send us somewhere that we do not go. */
export class ForbiddenDestination extends Error {}

const NAT64_PREFIX = 0x64ff9bn << 64n;

function canonical(host: string): string {
  const address = parseAddress(host);
  return address ? formatAddress(unmapIPv4(address)) : host.replace(/\.$/, '');
}

function isPublic(host: string): boolean {
  const address = parseAddress(host);
  if (!address) return false;
  // On an IPv6-only network, DNS64 gives every IPv4 server such an address.
  const isTranslated = address.value >> 32n === NAT64_PREFIX;
  return !specialPurpose(isTranslated ? { family: 4, value: address.value & 0xffffffffn } : unmapIPv4(address));
}

/** Keeps referrals and redirects away from loopback, private and link-local servers that the user did not name. */
export class AddressGuard {
  private readonly trusted: Set<string>;

  constructor(trusted: readonly Endpoint[]) {
    this.trusted = new Set(trusted.map(({ host, port }) => formatEndpoint({ host: canonical(host), port })));
  }

  /**
   * The `lookup` option for connecting to `endpoint`. The addresses checked are the ones connected to,
   * so a name that resolves differently a moment later gains nothing.
   */
  lookupFor({ host, port }: Endpoint): LookupFunction | undefined {
    if (this.trusts(host, port)) return undefined;
    const isAllowed = (address: string): boolean => isPublic(address) || this.trusts(address, port);
    const refusal = (): Error =>
      new ForbiddenDestination('it is at a private address that the server table does not name');
    // Node does not call `lookup` for a literal address.
    if (parseAddress(host) && !isAllowed(host)) throw refusal();
    return (name, options, done) => {
      lookup(name, { ...options, all: true }).then(
        (found) => {
          const allowed = found.filter(({ address }) => isAllowed(address));
          if (!allowed[0]) done(refusal(), []);
          else if (options.all) done(null, allowed);
          else done(null, allowed[0].address, allowed[0].family);
        },
        (error) => done(error, []),
      );
    };
  }

  private trusts(host: string, port: number): boolean {
    return this.trusted.has(formatEndpoint({ host: canonical(host), port }));
  }
}

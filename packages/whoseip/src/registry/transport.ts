import { connect, type LookupFunction } from 'node:net';
import { Deadline, type Endpoint, formatBytes, VERSION } from '@tools/core';
import { ForbiddenDestination } from './address-guard.ts';

export interface ExchangeOptions {
  /** For the whole exchange, from name look-up to the last byte. */
  timeoutSeconds: number;
  /** For silence, where a download may take longer than that. */
  idleSeconds?: number;
  maxBytes: number;
  lookup: LookupFunction | undefined;
}

export interface HttpResponse {
  status: number;
  /** Where a redirect leads. */
  redirect?: URL;
  retryAfter?: string;
  body: Buffer;
}

/** The server is there, but sent too much. */
export class OversizedReply extends Error {}

export const MAX_REDIRECTS = 5;
const REDIRECT_STATUSES = [301, 302, 303, 307, 308];
// Node's default gives up on each of a host's addresses after 250 ms, less than a round trip to a far registry.
const CONNECT_OPTIONS = { autoSelectFamily: true, autoSelectFamilyAttemptTimeout: 1500 };

async function collect(
  source: AsyncIterable<Buffer>,
  maxBytes: number,
  isComplete?: (chunks: Buffer[]) => boolean,
): Promise<Buffer> {
  const chunks: Buffer[] = [];
  let total = 0;
  for await (const chunk of source) {
    total += chunk.length;
    if (total > maxBytes) throw new OversizedReply(`its reply is larger than the limit of ${formatBytes(maxBytes)}`);
    chunks.push(chunk);
    if (isComplete?.(chunks)) break;
  }
  return Buffer.concat(chunks);
}

/** An rwhois server may hold the connection open after its last line. */
function endsRwhoisReply(chunks: Buffer[]): boolean {
  if (!chunks[0]?.toString('latin1', 0, 7).startsWith('%rwhois')) return false;
  return /(^|\n)%(ok|error[^\n]{0,200})\r?\n\s{0,4}$/.test(
    Buffer.concat(chunks.slice(-8)).toString('latin1').slice(-256),
  );
}

export async function queryWhois(endpoint: Endpoint, query: string, options: ExchangeOptions): Promise<Buffer> {
  const socket = connect({ ...endpoint, ...CONNECT_OPTIONS, lookup: options.lookup });
  // Our side stays open: some servers take its end for the end of the session.
  socket.write(`${query}\r\n`);
  const reading = collect(socket, options.maxBytes, endsRwhoisReply);
  const reply = await new Deadline(options.timeoutSeconds).race(reading).finally(() => socket.destroy());
  if (reply.length === 0) throw new Error('the connection was closed without a reply');
  return reply;
}

function redirectTarget(from: URL, location: string): URL {
  const to = URL.canParse(location, from.href) ? new URL(location, from) : undefined;
  if (to && (to.protocol === 'https:' || to.protocol === from.protocol) && to.username + to.password === '') return to;
  throw new ForbiddenDestination('it redirects to a URL that is malformed or less secure');
}

/** One GET. A redirect is reported and not followed, so that the caller applies its rules to every hop. */
export async function httpGet(url: URL, accept: string, options: ExchangeOptions): Promise<HttpResponse> {
  const { get } = url.protocol === 'https:' ? await import('node:https') : await import('node:http');
  const headers = { Accept: accept, 'User-Agent': `whoseip/${VERSION}` };
  const request = get(url, { ...CONNECT_OPTIONS, headers, agent: false, lookup: options.lookup });
  const exchange = new Promise<HttpResponse>((resolve, reject) => {
    const { idleSeconds } = options;
    if (idleSeconds) request.setTimeout(idleSeconds * 1000, () => reject(new Error(`silent for ${idleSeconds} s`)));
    request.on('error', reject).on('response', (response) => {
      const { statusCode: status = 0, headers: received } = response;
      const location = REDIRECT_STATUSES.includes(status) ? received.location : undefined;
      collect(response, options.maxBytes)
        .then((body) => {
          const redirect = location === undefined ? undefined : redirectTarget(url, location);
          return { status, redirect, retryAfter: received['retry-after'], body };
        })
        .then(resolve, reject);
    });
  });
  return new Deadline(options.timeoutSeconds).race(exchange).finally(() => request.destroy());
}

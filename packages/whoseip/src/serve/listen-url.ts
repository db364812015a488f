import { type Endpoint, parseEndpoint, quoted, ToolError } from '@tools/core';

const DEFAULT_PORTS = { http: 80, fcgi: 9000, whois: 43 };

export interface ListenUrl extends Endpoint {
  scheme: keyof typeof DEFAULT_PORTS;
}

/** Port 0 lets the system choose. */
export function parseListenUrl(text: string): ListenUrl {
  const [, word, server = '', anyPort] = /^(http|fcgi|whois):\/\/([^/]+?)(:0)?\/?$/.exec(text.toLowerCase()) ?? [];
  const scheme = word as ListenUrl['scheme'];
  const endpoint = word === undefined ? undefined : parseEndpoint(server, DEFAULT_PORTS[scheme]);
  if (endpoint) return { scheme, host: endpoint.host, port: anyPort ? 0 : endpoint.port };
  throw new ToolError('usage', `cannot listen on ${quoted(text)}`, {
    hint: 'write http://, fcgi:// or whois://, then HOST:PORT',
  });
}

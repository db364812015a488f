// Stand-ins for the address registries.
import { createServer as createHttpServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { createServer, type Server, type Socket } from 'node:net';
import { LOOPBACK, listen } from './network.ts';

export interface StandIn {
  port: number;
  /** `host:port`. */
  address: string;
  /** Query lines, or request paths. */
  queries: string[];
  /** The most queries that were waiting for their reply at once. */
  peak: number;
  close(): void;
}

/** Returning nothing leaves the connection to the handler. */
export type WhoisHandler = (
  query: string,
  socket: Socket,
) => string | Buffer | undefined | Promise<string | Buffer | undefined>;

async function started(server: Server, standIn: StandIn, host: string, port: number): Promise<StandIn> {
  const sockets = new Set<Socket>();
  server.on('connection', (socket: Socket) => {
    sockets.add(socket.on('error', () => {}).on('close', () => sockets.delete(socket)));
  });
  standIn.port = await listen(server, host, port);
  standIn.address = `${host}:${standIn.port}`;
  standIn.close = () => {
    server.close();
    for (const socket of sockets) socket.destroy();
  };
  return standIn;
}

const blank = (): StandIn => ({ port: 0, address: '', queries: [], peak: 0, close: () => {} });

export function startWhois(handler: WhoisHandler, host: string = LOOPBACK, port = 0): Promise<StandIn> {
  const standIn = blank();
  let waiting = 0;
  const server = createServer({ allowHalfOpen: true }, (socket) => {
    socket.once('data', async (line) => {
      const query = String(line).trim();
      standIn.queries.push(query);
      standIn.peak = Math.max(standIn.peak, ++waiting);
      const reply = await handler(query, socket);
      waiting--;
      if (reply !== undefined) socket.end(reply);
    });
  });
  return started(server, standIn, host, port);
}

export function startWeb(
  handler: (request: IncomingMessage, response: ServerResponse) => unknown,
  host: string = LOOPBACK,
): Promise<StandIn> {
  const standIn = blank();
  const server = createHttpServer((request, response) => {
    standIn.queries.push(request.url ?? '');
    handler(request, response);
  });
  return started(server, standIn, host, 0);
}

/** A reply in the style of RIPE's. */
export function inetnum(range: string, country: string, netname = 'EXAMPLE-NET'): string {
  const key = range.includes(':') ? 'inet6num' : 'inetnum';
  return `% A stand-in.\n\n${key}:  ${range}\nnetname:  ${netname}\ncountry:  ${country}\nsource:   RIPE\n\n`;
}

/** The reply for a registry in which every /24 is a network. */
export function slash24(query: string, country = 'NL'): string {
  const prefix = /(\d+\.\d+\.\d+)\.\d+/.exec(query)?.[1];
  return inetnum(`${prefix}.0 - ${prefix}.255`, country);
}

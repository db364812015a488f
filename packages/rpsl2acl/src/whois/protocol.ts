import { type Deadline, formatEndpoint, quoted, ToolError } from '@tools/core';
import type { Connection } from '@tools/netlist';
import { IrrdRegistry } from './irrd.ts';
import type { Registry, RegistryOptions } from './registry.ts';
import { hasEndMark, RipeRegistry } from './ripe.ts';
import { Session } from './session.ts';

export const PROTOCOLS = ['auto', 'ripe', 'irrd'] as const;
export type Protocol = (typeof PROTOCOLS)[number];

export const RIPE_HOST = 'whois.ripe.net';

type Dialect = 'irrd' | 'ripe' | 'ripe without end marks';

const IRRD_STATUS = /^(A\d+|C|D|F( .*)?)\r?\n/;
/** A client that goes on asking after this may be banned for good. */
const ACCESS_DENIED = /^%ERROR:201.*/m;

/** IRRd answers `!v` with a status line; to any other server it is a search that finds nothing. */
async function readDialect(connection: Connection, deadline: Deadline): Promise<Dialect> {
  while (await connection.receive(deadline)) {
    const head = connection.unread.toString('latin1', 0, 4096);
    if (IRRD_STATUS.test(head)) return 'irrd';
    const [denial] = ACCESS_DENIED.exec(head) ?? [];
    if (denial) throw new ToolError('unavailable', `the server answered ${quoted(denial)}`);
    if (hasEndMark(connection.unread)) return 'ripe';
  }
  // Silence shows nothing, so replies are held to the stricter form.
  return connection.unread.length === 0 ? 'ripe' : 'ripe without end marks';
}

async function findDialect(protocol: Protocol, options: RegistryOptions): Promise<Dialect> {
  if (protocol !== 'auto') return protocol;
  if (options.server.host === RIPE_HOST) return 'ripe';
  const probe = new Session(
    { ...options, persistent: false },
    { encode: (query) => `${query}\r\n`, read: readDialect },
  );
  return (await probe.ask(['!v']))[0] as Dialect;
}

export async function openRegistry(protocol: Protocol, options: RegistryOptions): Promise<Registry> {
  const dialect = await findDialect(protocol, options);
  options.report.debug(1, `${formatEndpoint(options.server)}: the protocol is ${dialect}`);
  return dialect === 'irrd' ? new IrrdRegistry(options) : new RipeRegistry(options, dialect === 'ripe');
}

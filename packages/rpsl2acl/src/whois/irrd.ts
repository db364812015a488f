import { type Deadline, decodeBytes, formatBytes, quoted, ToolError } from '@tools/core';
import { type Connection, MAX_REPLY_BYTES } from '@tools/netlist';
import type { Reference } from '../rpsl/member.ts';
import type { Registry, RegistryOptions } from './registry.ts';
import { queryFailure, Session } from './session.ts';

type Reply = { status: 'found'; text: string } | { status: 'missing' } | { status: 'failed'; text: string };

const MAX_STATUS_LINE_BYTES = 4096;

async function readLine(connection: Connection, deadline: Deadline): Promise<string> {
  while (!connection.unread.includes('\n')) {
    if (connection.unread.length > MAX_STATUS_LINE_BYTES) throw new ToolError('data', 'the reply has no status line');
    await connection.requireMore(deadline);
  }
  return decodeBytes(await connection.take(connection.unread.indexOf('\n') + 1, deadline)).trim();
}

/** `A` and a byte count, that many bytes, and `C`; `C` alone; `D` for no such key; or `F` and an error. */
async function readReply(connection: Connection, deadline: Deadline): Promise<Reply> {
  const status = await readLine(connection, deadline);
  if (status === 'C') return { status: 'found', text: '' };
  if (status === 'D') return { status: 'missing' };
  if (/^F( |$)/.test(status)) return { status: 'failed', text: `the server answered ${quoted(status)}` };
  if (!/^A\d+$/.test(status)) throw new ToolError('data', `the reply is not in IRRd's form: ${quoted(status)}`);
  const length = Number(status.slice(1));
  if (length > MAX_REPLY_BYTES) {
    throw new ToolError('data', `the reply is larger than the limit of ${formatBytes(MAX_REPLY_BYTES)}`);
  }
  const text = decodeBytes(await connection.take(length, deadline));
  if ((await readLine(connection, deadline)) !== 'C')
    throw new ToolError('data', 'the reply is not as long as it says');
  return { status: 'found', text };
}

/**
 * IRRd's `!` queries, pipelined. Sets are opened one level at a time: the server's own recursion passes over missing
 * sets in silence, and does not apply range operators to nested sets.
 */
export class IrrdRegistry implements Registry {
  private readonly session: Session<Reply>;

  constructor(private readonly options: RegistryOptions) {
    const { sources, persistent } = options;
    this.session = new Session(options, {
      async begin(connection, deadline) {
        if (persistent || sources.length > 0) connection.write('!!\n');
        if (sources.length === 0) return;
        connection.write(`!s${sources.join(',')}\n`);
        const reply = await readReply(connection, deadline);
        if (reply.status === 'found') return;
        throw new ToolError('unavailable', `cannot select the sources${'text' in reply ? `: ${reply.text}` : ''}`);
      },
      encode: (query) => `${query}\n`,
      read: readReply,
    });
  }

  async lookUp(references: readonly Reference[]): Promise<(string[] | undefined)[]> {
    const routeCommands = this.options.ipv6 ? ['!g', '!6'] : ['!g'];
    const queries = references.map(({ kind, name }) =>
      kind === 'as' ? routeCommands.map((command) => command + name) : [`!i${name}`],
    );
    const replies = (await this.session.ask(queries.flat())).values();
    const results: (string[] | undefined)[] = [];
    for (const [index, reference] of references.entries()) {
      const texts = (queries[index] as string[]).flatMap((query) => {
        const reply = replies.next().value as Reply;
        if (reply.status === 'failed') throw queryFailure(this.options, query, reply.text);
        return reply.status === 'found' ? [reply.text] : [];
      });
      const exists = texts.length > 0 || reference.kind === 'as' || (await this.exists(reference));
      results.push(exists ? (texts.join(' ').match(/\S+/g) ?? []) : undefined);
    }
    return results;
  }

  close(): void {
    this.session.close();
  }

  /** IRRd 4 answers `D` for an empty set too. The set has no members either way, so a failure here loses none. */
  private async exists({ kind, name }: Reference): Promise<boolean> {
    const [reply] = await this.session.ask([`!m${kind},${name}`]);
    return reply?.status === 'found' && reply.text !== '';
  }
}

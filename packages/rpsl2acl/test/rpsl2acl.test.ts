import { readFileSync } from 'node:fs';
import { IpSet, installedPath, requireCidr } from '@tools/core';
import { built, freePort, lacks, mustRun, run } from '@tools/testkit';
import { listWorkspace, networksIn } from '@tools/testkit/list-workspace';
import { describe, expect, it } from 'vitest';
import { expandObjects, renderList } from '../src/index.ts';
import { serveRegistry } from './stand-in-registry.ts';

const DATABASE = readFileSync(new URL('registry.rpsl', import.meta.url), 'utf8');
const TOP = ['192.0.2.0/24', '198.51.100.0/24', '203.0.113.0/24'];
const EXAMPLE = ['198.18.0.0/23', '198.19.0.0/24', '198.51.100.0/24', '203.0.113.0/24'];

const expand = async ({ endpoint }, objects, options = {}) =>
  networksIn(renderList(await expandObjects(objects, { server: endpoint, ...options })));
/** Changes the replies to queries for the routes of AS64501. */
const onRoutes = (change) => (query, reply, socket) => (query.endsWith('AS64501') ? change(reply, socket) : reply);
const closeAfter = (change) => (reply, socket) => socket.end(change(reply)) && false;

describe.each([
  ['a RIPE-style server', 'ripe', {}],
  ['a RIPE-style server, a connection a query', 'ripe', { persistent: false }],
  ['IRRd', 'irrd', {}],
  ['IRRd, a connection a query', 'irrd', { persistent: false }],
  ['IRRd asked in RIPE style', 'irrd', { protocol: 'ripe' }],
])('%s', (_, style, base) => {
  const expandHere = async (objects, options, intercept) =>
    expand(await serveRegistry(style, DATABASE, intercept), objects, { ...base, ...options });

  it.each([
    ['a cyclic as-set, with the members that it admits by reference', ['as-top'], {}, TOP],
    ['a cyclic route-set of prefixes, sets and AS numbers', ['RS-EXAMPLE'], {}, EXAMPLE],
    ['AS numbers', ['as64500', 'AS0.64501', 'AS64599'], {}, TOP.slice(0, 2)],
    [
      'IPv6 on request',
      ['AS64500', 'RS-EXAMPLE'],
      { ipv6: true },
      [TOP[0], ...EXAMPLE, '2001:db8:1::/48', '2001:db8:ff::/48'].sort(),
    ],
    ['range operators', ['RS-RANGES'], {}, ['10.1.0.0/16', '10.2.0.0/16', '10.4.0.0/24']],
    ['a set from the most trusted source only', ['RS-LOOP'], { sources: ['other', 'TEST'] }, ['10.0.0.0/8']],
    ['an empty set to nothing', ['AS-EMPTY'], {}, []],
  ])('expands %s', async (_, objects, options, networks) => {
    expect(await expandHere(objects, options)).toEqual(networks);
  });

  it('warns of each member that is missing or does not belong, and leaves it out', async () => {
    const warnings = [];
    const report = { warn: (text) => warnings.push(text), debug: () => {} };
    expect(await expandHere(['AS-UNTIDY'], { report })).toEqual(['198.51.100.0/24']);
    expect(warnings).toEqual(
      ['0.0.0.0/0', 'RS-MIXED', 'AS-ANY', '"!', 'AS-GONE does not exist'].map((text) => expect.stringContaining(text)),
    );
  });

  it('fails if a set that was asked for does not exist', async () => {
    await expect(expandHere(['AS-TOP', 'AS-TPO'])).rejects.toThrow('there is no as-set AS-TPO');
    await expect(expandHere(['AS-TOP'], { sources: ['OTHER'] })).rejects.toThrow('there is no as-set AS-TOP');
  });

  it.each([
    ['is missing', () => ''],
    ['lacks its last line', (reply) => reply.replace(/.*\n$/, '')],
    ['stops in mid-line', (reply) => reply.slice(0, reply.indexOf('/24') + 2)],
  ])('fails if a reply %s', async (_, cut) => {
    await expect(expandHere(['AS-TOP'], {}, onRoutes(closeAfter(cut)))).rejects.toThrow(
      /AS64501": the reply was cut short/,
    );
  });

  it('fails if a reply is late', async () => {
    await expect(
      expandHere(
        ['AS64501'],
        { timeoutSeconds: 0.3 },
        onRoutes(() => false),
      ),
    ).rejects.toThrow('timed out');
  });

  it('carries on when the server closes after each reply', async () => {
    const intercept = (query, reply, socket) => closeAfter(() => reply)(query, socket);
    expect(await expandHere(['AS64500:AS-CUSTOMERS'], {}, intercept)).toEqual(['203.0.113.0/24']);
  });
});

describe('a failed query', () => {
  it.each([
    ['ripe', () => '%ERROR:201: access denied\n\n\n', 'access denied'],
    ['ripe', closeAfter(() => '%ERROR:306: connections exceeded\n'), 'connections exceeded'],
    ['ripe', (reply) => reply.replace('% This', '%ERROR:201: access denied\n% This'), 'access denied'],
    ['ripe', () => '%% ERROR: \x1b[2Jinternal\n\n\n', '\\x1b[2Jinternal'],
    ['ripe', (reply) => reply.replace('AS64501', 'AS64666'), 'holds "route: 198.51.100.0/24" instead'],
    ['ripe', closeAfter(() => '<html>\n\n\n'), 'cut short'],
    ['irrd', () => 'F Out of memory\n', 'F Out of memory'],
    ['irrd', () => 'A5\n10.0.0.0/8\nC\n', 'not as long as it says'],
    ['irrd', () => 'A99999999999\n', 'larger than the limit'],
    ['irrd', () => '% busy\n', "not in IRRd's form"],
  ])('is an error from %s, never an empty set (%#)', async (style, change, cause) => {
    await expect(expand(await serveRegistry(style, DATABASE, onRoutes(change)), ['AS-TOP'])).rejects.toThrow(cause);
  });

  it('is the last one sent when access is denied', async () => {
    const registry = await serveRegistry('ripe', DATABASE, () => '%ERROR:201: access denied\n\n\n');
    await expect(expand(registry, ['AS-TOP'])).rejects.toThrow('access denied');
    expect(registry.queries).toHaveLength(1);
  });

  it('includes a source that IRRd does not have', async () => {
    const registry = await serveRegistry('irrd', DATABASE);
    await expect(expand(registry, ['AS-TOP'], { sources: ['NOPE'] })).rejects.toThrow('cannot select the sources');
  });

  it('includes a status line without end', async () => {
    const registry = await serveRegistry(
      'irrd',
      DATABASE,
      onRoutes(() => 'x'.repeat(5000)),
    );
    await expect(expand(registry, ['AS64501'])).rejects.toThrow('no status line');
  });

  it('includes a reply without end', async () => {
    const registry = await serveRegistry(
      'ripe',
      DATABASE,
      onRoutes(() => 'x'.repeat(65 * 2 ** 20)),
    );
    await expect(expand(registry, ['AS64501'])).rejects.toThrow('larger than the limit of 64 MiB');
  });
});

describe('expansion', () => {
  it('works with a server that ends its replies only by closing', async () => {
    const registry = await serveRegistry('ripe', DATABASE, (_, reply) => reply.replace(/\n+$/, '\n'));
    expect(await expand(registry, ['AS-TOP'])).toEqual(TOP);
  });

  it('works with a server that ends its lines in CRLF', async () => {
    const registry = await serveRegistry('ripe', DATABASE, (_, reply) => reply.replaceAll('\n', '\r\n'));
    expect(await expand(registry, ['AS-TOP'])).toEqual(TOP);
  });

  it('stops at its limits', async () => {
    const registry = await serveRegistry('irrd', DATABASE);
    await expect(expand(registry, ['AS-TOP'], { maxObjects: 3 })).rejects.toThrow('limit of 3 objects');
    await expect(expand(registry, ['AS-TOP'], { maxMembers: 5 })).rejects.toThrow('limit of 5 members');
  });
});

describe('rpsl2acl', () => {
  it.each(['ripe', 'irrd'])('keeps a list from %s up to date, from the example config', async (style) => {
    let isDown = false;
    const registry = await serveRegistry(
      style,
      DATABASE,
      onRoutes((reply) => (isDown ? '%ERROR:201: denied\n\n\n' : reply)),
    );
    const space = listWorkspace('rpsl2acl');
    const env = { RPSL2ACL_CONF: installedPath('examples/rpsl2acl/rpsl2acl.conf') };
    const args = ['--whois-server', registry.address, '--sources=TEST', '-onetlist', '--post-update=echo >>ran'];
    const update = () => space.start(args, { env }).finished;
    expect(await update()).toMatchObject({ status: 1, stdout: '', stderr: '' });
    expect(await update()).toMatchObject({ status: 0, stdout: '', stderr: '' });
    isDown = true;
    expect(await update()).toMatchObject({
      status: 2,
      stderr: expect.stringMatching(`${registry.address}: query.*denied`),
    });
    expect(space.read()).toContain('acl "customers" {');
    expect(space.networks()).toEqual([TOP[0], ...EXAMPLE, '2001:db8:1::/48', '2001:db8:ff::/48'].sort());
    expect([space.entries(), space.read('ran')]).toEqual([['netlist', 'ran'], '\n']);
  });

  it.each(['ripe', 'irrd'])('asks %s each thing once, on one connection unless told otherwise', async (style) => {
    const [shared, separate] = [await serveRegistry(style, DATABASE), await serveRegistry(style, DATABASE)];
    const args = ['-n', '-r', 'AS-TOP,AS-INNER', '--protocol', style, '--whois-server'];
    await listWorkspace('rpsl2acl').run(...args, shared.address);
    await listWorkspace('rpsl2acl').run(...args, separate.address, '--no-persistent');
    expect([shared.sockets.length, new Set(shared.queries).size]).toEqual([1, shared.queries.length]);
    expect(separate.sockets.length).toBeGreaterThan(6);
    expect(separate.sockets.length).toBe(separate.queries.length);
  });

  it('traces its queries under WHOIS', async () => {
    const { address } = await serveRegistry('irrd', DATABASE);
    const { stderr } = await listWorkspace('rpsl2acl').run('-rAS64500', '--whois-server', address, '-dWHOIS=2');
    expect(stderr).toContain('debug: WHOIS: query: !gAS64500\n');
    expect(stderr).not.toContain('GENERAL');
  });

  it.each([
    '-rexample',
    '-r10.0.0.0/8',
    '-rAS-A\n!q',
    '-rAS4294967296',
    '--sources=A B',
    '--whois-server=a:b',
    '-dDNS',
  ])('exits 3 on %j', async (option) =>
    expect(
      (
        await listWorkspace('rpsl2acl').run(
          '--add-network=10/8',
          `--whois-server=127.0.0.1:${await freePort()}`,
          option,
        )
      ).status,
    ).toBe(3),
  );

  it('says why AS-ANY is refused', async () => {
    const outcome = await listWorkspace('rpsl2acl').run('-ras-any', `--whois-server=127.0.0.1:${await freePort()}`);
    expect(outcome).toMatchObject({ status: 3, stderr: expect.stringContaining('stands for everything') });
  });

  it.skipIf(lacks('root', 'namespaces'))("says so when the server's name cannot be looked up", async () => {
    const args = ['-n', built('rpsl2acl'), '-nrAS1', '--whois-server=whois.invalid'];
    const outcome = await run('unshare', args, { env: { RPSL2ACL_CONF: '/dev/null' } });
    expect(outcome).toMatchObject({ status: 2, stderr: expect.stringContaining('cannot find its address: the name') });
  });

  it('exits 2 when the server is down', async () => {
    const outcome = await listWorkspace('rpsl2acl').run('-rAS1', `--whois-server=127.0.0.1:${await freePort()}`);
    expect(outcome).toMatchObject({ status: 2, stderr: expect.stringContaining('connection refused') });
  });

  it.skipIf(lacks('ip', 'root', 'namespaces'))('asks whois.ripe.net by default, in RIPE style', async () => {
    const server = `net.createServer((socket) => socket.once('data', (query) => socket.end('%ERROR:1: ' + query)))
      .listen(43, '127.0.0.1', () => child_process.spawn(process.argv[1], ['-nrAS1'], { stdio: 'inherit' }).on('exit', process.exit))`;
    const script = 'ip link set lo up; mount --bind hosts /etc/hosts; exec "$@"';
    const { directory: cwd } = listWorkspace('rpsl2acl', { hosts: '127.0.0.1 whois.ripe.net\n' });
    const args = ['-nm', 'sh', '-ec', script, 'sh', process.execPath, '-e', server, built('rpsl2acl')];
    const { stderr } = await run('unshare', args, { cwd, env: { RPSL2ACL_CONF: '/dev/null' } });
    expect(stderr).toContain('%ERROR:1: -k -r -K -T route -i origin AS1');
  });
});

describe.skipIf(lacks('bgpq4'))('beside bgpq4', () => {
  // Many cycles, and more names than one batch of queries.
  const sets = Array.from({ length: 40 }, (_, n) => {
    const members = [`AS-S${(n * 7 + 1) % 40}`, `AS-S${(n * 3 + 2) % 40}`, ...[1, 2, 3].map((k) => `AS${n * 4 + k}`)];
    return `as-set: AS-S${n}\nmembers: ${members.join(', ')}`;
  });
  const routes = Array.from({ length: 400 }, (_, n) => {
    const prefix = n % 4 ? `route: 10.${n % 3}.${(n * 37) % 256}.0/24` : `route6: 2001:db8:${n + 1}::/48`;
    return `${prefix}\norigin: AS${n % 171}`;
  });
  const database = [DATABASE, ...sets, ...routes].join('\n\n');

  it.each(['AS-S0', 'AS-TOP', 'RS-EXAMPLE', 'AS64500'])(
    'covers the same addresses for %s, in either style',
    async (object) => {
      const registry = await serveRegistry('irrd', database);
      const ask = (family) => mustRun('bgpq4', ['-h', registry.address, '-p', family, '-F', '%n/%l\\n', object]);
      const theirs = networksIn(
        renderList(IpSet.of(networksIn((await ask('-4')) + (await ask('-6'))).map(requireCidr))),
      );
      expect(theirs.length).toBeGreaterThan(1);
      for (const protocol of ['irrd', 'ripe'])
        expect(await expand(registry, [object], { protocol, ipv6: true })).toEqual(theirs);
    },
  );
});

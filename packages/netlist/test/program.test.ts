import { chmodSync, statSync } from 'node:fs';
import { built, lacks, run, savedForms } from '@tools/testkit';
import { listWorkspace, networksIn } from '@tools/testkit/list-workspace';
import { describe, expect, it } from 'vitest';

const NOBODY = { uid: 65_534, gid: 65_534 };
const silently = (status) => ({ status, stdout: '', stderr: '' });

describe.each(['axfr2acl', 'rpsl2acl'])('%s', (command) => {
  const variable = `${command.toUpperCase()}_CONF`;

  it('exits 1 when it writes the list, then 0 without touching it, and says nothing', async () => {
    const space = listWorkspace(command);
    const args = ['--add-network=10.0.0.1,10.0.0.0, 9.0.0.1', '--add-network', '192.168/16', '--acl=1e3'];
    expect(await space.run(...args)).toMatchObject(silently(1));
    expect(space.read()).toBe('acl "1e3" {\n\t10.0.0.0/31;\n\t192.168.0.0/16;\n\t9.0.0.1/32;\n};\n');
    const { ino, mtimeMs } = statSync(space.path('netlist'));
    expect(await space.run(...args, '--force')).toMatchObject(silently(0));
    expect(statSync(space.path('netlist'))).toMatchObject({ ino, mtimeMs });
    expect(space.entries()).toEqual(['netlist']);
  });

  it('reads the config file that its variable names, else the one at home, and never both', async () => {
    const space = listWorkspace(command, {
      named: 'add-network = 10/8 # ours\n\nacl=named\n',
      [`.${command}.conf`]: 'add-network=172.16/12\ncomment = from home\ndry-run\n',
    });
    const runWith = (named, ...args) =>
      space.start(args, { env: { [variable]: named, HOME: space.directory } }).finished;
    expect((await runWith('named', '-n')).stdout).toBe('acl "named" {\n\t10.0.0.0/8;\n};\n');
    expect((await runWith('named', '-n', '--acl=given')).stdout).toContain('acl "given"');
    expect((await runWith(undefined)).stdout).toBe('# from home\n172.16.0.0/12;\n');
    expect(await runWith('absent')).toMatchObject({ status: 2, stderr: expect.stringContaining(`${variable} names`) });
  });

  it.skipIf(lacks('root', 'namespaces'))('falls back on the config file in /etc, and needs none', async () => {
    const space = listWorkspace(command);
    const script = `mount -t tmpfs none /etc; "$@" -n --add-network=1.1.1.1; echo add-network=2.2.2.2 >/etc/${command}.conf; "$@" -n`;
    const args = ['-m', 'sh', '-ec', script, 'sh', process.execPath, built(command)];
    const { stdout } = await run('unshare', args, { env: { HOME: space.directory, [variable]: undefined } });
    expect(stdout).toBe('1.1.1.1/32;\n2.2.2.2/32;\n');
  });

  it('has a manual that names every option in its help, and needs no config file for either', async () => {
    const space = listWorkspace(command);
    const ask = (option) => space.start([option], { env: { [variable]: 'absent' } }).finished;
    const [help, manual, version] = await Promise.all(['-h', '--man', '--version'].map(ask));
    expect([help.status, manual.status, version.status]).toEqual([0, 0, 0]);
    const options = help.stdout.match(/--[a-z][\w-]+/g);
    expect(options).toContain('--add-network');
    expect(options.filter((option) => !manual.stdout.includes(option))).toEqual([]);
    expect(version.stdout).toMatch(new RegExp(`^${command} \\d`));
  });
});

describe('the command line', () => {
  it.each([
    [[], 'there is nothing to list'],
    [['--zonez=a'], 'did you mean --zones?'],
    [['example.net'], 'unexpected argument'],
    [['--outfile'], 'needs a value'],
    [['-o', '-'], 'use --dry-run'],
    [['-o', '/dev/stdout'], 'use --dry-run'],
    [['-o', '/dev/fd/1', '-n'], 'use --dry-run'],
    [['-l', './netlist'], 'is also the log file'],
    [['--acl', '--dry-run'], 'starts with a dash'],
    [['--output-format=json', '--acl', '-n'], 'starts with a dash'],
    [['--nftables-table=ip'], 'as in "ip filter"'],
    [['--nftables-table=inet set'], 'keyword of nft'],
    [['--add-network=010.1.1.1'], 'leading zeros'],
    [['--exclude-network=10.0.0.0/33'], 'not an IP network'],
    [['--acl=Any'], 'built-in'],
    [['--output-format=yaml'], 'write one of bind'],
    [['--nftables-table=inet a;b'], 'cannot be a name'],
    [['--max-shrink=101'], 'not a percentage'],
    [['--timeout=0'], 'not a time'],
    [['-dWHOIS'], 'write one of general, dns'],
    [[`--comment=${'x'.repeat(1001)}`], 'longer than the limit'],
  ])('exits 3 on bad usage (%#)', async (args, message) => {
    const space = listWorkspace('axfr2acl');
    const { status, stderr } = await space.run(...args);
    expect([status, stderr]).toEqual([3, expect.stringMatching(/^axfr2acl: .*\n$/)]);
    expect(stderr).toContain(message);
    expect(space.entries()).toEqual([]);
  });

  it('prints the list with -n, and writes nothing, even where it could not', async () => {
    const space = listWorkspace('axfr2acl');
    for (const outfile of ['netlist', 'absent/netlist', '/dev/null']) {
      const outcome = await space.run('-n', '--add-network=10/8', `-o${outfile}`, '--post-update=touch ran');
      expect(outcome).toMatchObject({ status: 0, stdout: '10.0.0.0/8;\n', stderr: '' });
    }
    expect(space.entries()).toEqual([]);
  });

  it('subtracts excluded networks, and sorts by value on request', async () => {
    const args = ['-n', '--add-network=10.0.0.0/30,9/8,::/127', '--exclude-network=10.0.0.1,::1', '--sort=numeric'];
    const { stdout } = await listWorkspace('axfr2acl').run(...args);
    expect(networksIn(stdout)).toEqual(['9.0.0.0/8', '10.0.0.0/32', '10.0.0.2/31', '::/128']);
  });

  it('sends warnings, traces and errors to the log file alone', async () => {
    const space = listWorkspace('axfr2acl');
    expect(await space.run('-l', 'log', '-dgeneral=2,DNS', '--add-network=10.1.2.3/8')).toMatchObject(silently(1));
    expect(await space.run('--log-file=log', '-T', 'absent')).toMatchObject(silently(2));
    expect(space.read('log').trimEnd().split('\n')).toEqual([
      expect.stringContaining('warning: --add-network: 10.1.2.3/8 has host bits set; using 10.0.0.0/8'),
      expect.stringContaining('debug: GENERAL: netlist was updated'),
      expect.stringContaining('absent: cannot read the file'),
    ]);
  });

  it('falls back on standard error when the log file is full', async () => {
    const { status, stderr } = await listWorkspace('axfr2acl').run('-l/dev/full', '-Tabsent');
    expect([status, stderr]).toEqual([2, expect.stringMatching(/no space left.*\n.*absent: cannot read the file/)]);
  });

  it('exits 2 on a crash, with no stack trace', async () => {
    const space = listWorkspace('axfr2acl', { 'fault.cjs': 'process.cwd = () => { throw new TypeError("boom"); };' });
    const env = { NODE_OPTIONS: `--require ${space.path('fault.cjs')}` };
    const outcome = await space.start(['--add-network=10/8'], { env }).finished;
    expect(outcome).toMatchObject({ status: 2, stderr: 'axfr2acl: internal error: boom\n' });
  });
});

describe('the config file', () => {
  it.each([
    ['add-network = 10/8, \\\n# 11/8, \\\n12/8\n', 'conf:2: the comment ends in a backslash'],
    ['\nzonez = a\n', 'conf:2: unknown option "zonez"'],
    ['add-network = 10/8\nacl = none\n', 'conf:2: acl: "none" is one of'],
  ])('is an error, with its line, if it holds %j', async (conf, message) => {
    const outcome = await listWorkspace('axfr2acl', { conf }).start([], { env: { AXFR2ACL_CONF: 'conf' } }).finished;
    expect(outcome).toMatchObject({ status: 2, stderr: expect.stringContaining(message) });
  });

  it.skipIf(lacks('root'))('is an error if it exists and cannot be read', async () => {
    const space = listWorkspace('axfr2acl', { '.axfr2acl.conf': 'acl = a\n' });
    chmodSync(space.path('.axfr2acl.conf'), 0o600);
    const env = { AXFR2ACL_CONF: undefined, HOME: space.directory };
    const outcome = await space.start(['-n', '--add-network=10/8'], { env, ...NOBODY }).finished;
    expect(outcome).toMatchObject({ status: 2, stderr: expect.stringContaining('permission denied') });
  });

  it.skipIf(lacks('root'))('is not looked for in a home that cannot be entered', async () => {
    const space = listWorkspace('axfr2acl', { 'home/.axfr2acl.conf': 'acl = a\n' });
    chmodSync(space.path('home'), 0o700);
    const env = { AXFR2ACL_CONF: undefined, HOME: space.path('home') };
    const { stderr } = await space.start(['--acl=any'], { env, ...NOBODY }).finished;
    expect(stderr).toContain('built-in');
  });
});

describe('--from-file', () => {
  it('reads several files, however they were saved, and standard input', async () => {
    const hosts = (index) => `# réseau\n\n\t10.${index}.0.1 # one\n2001:DB8:${index + 1}::/48; \n`;
    const files = Object.keys(savedForms('')).map((form, index) => [`in${index}`, savedForms(hosts(index))[form]]);
    const space = listWorkspace('axfr2acl', Object.fromEntries(files));
    const args = ['-n', '-T-', ...files.map(([name]) => `--from-file=${name}`)];
    const outcome = await space.start(args, { input: '192.0.2.0/24\n' }).finished;
    expect(outcome.stderr).toBe('');
    expect(networksIn(outcome.stdout)).toEqual([
      ...files.map((_, index) => `10.${index}.0.1/32`),
      ...['192.0.2.0/24', '2001:db8:1::/48', '2001:db8:2::/47', '2001:db8:4::/46'],
    ]);
  });

  it('names the line of a bad network, and keeps the old list', async () => {
    const space = listWorkspace('axfr2acl', { in: '10/8\n10.1\n', netlist: 'old' });
    expect(await space.run('-T', 'in')).toMatchObject({ status: 2, stderr: expect.stringContaining('in:2: "10.1"') });
    expect(space.read()).toBe('old');
  });

  it('clears host bits, and warns of the first ten lines that have them', async () => {
    const space = listWorkspace('axfr2acl', { in: '10.1.2.3/8\n'.repeat(15) });
    const { stderr } = await space.run('-T', 'in');
    expect(space.networks()).toEqual(['10.0.0.0/8']);
    expect(stderr).toMatch(/^(axfr2acl: warning: in:\d+: .*\n){10}.*5 more lines have host bits set\n$/);
  });
});

// What pies and piesctl do when they are given no file and no socket, on a machine of their own.
import { built, lacks } from '@tools/testkit';
import { stopAllPies } from '@tools/testkit/pies';
import { startMachine } from '@tools/testkit/pies-namespace';
import { afterAll, describe, expect, it } from 'vitest';

const FILES = {
  '/etc/inittab': 'id:2:initdefault:\na:2:respawn:/bin/sleep 601\n',
  '/etc/pies.conf': 'state-directory /run; control { socket /run/ctl; } component b { command "/bin/sleep 602"; }',
  // The host may itself be a container, whose mark no mount can remove.
  '/etc/no-docker.cjs': `const fs = require('fs'), { existsSync } = fs;
    fs.existsSync = (path) => path !== '/.dockerenv' && existsSync(path);`,
};

const machineWith = (args, files = {}) =>
  startMachine(args, { files: { ...FILES, ...files }, nodeArgs: ['-r', '/etc/no-docker.cjs'] });

afterAll(stopAllPies);

describe.skipIf(lacks('root', 'namespaces'))('as process 1', () => {
  it('pies is init, whatever the kernel passes it, and piesctl telinit finds it', async () => {
    const machine = await machineWith(['splash', '--no-such-option', '-z']);
    await machine.untilLevel('2');
    await machine.untilChildren('/bin/sleep 601');
    const ctl = (...args) => machine.run(built('piesctl'), args);
    const environ = (...args) => ctl('telinit', 'environ', ...args);

    expect((await ctl('telinit', 'runlevel')).stdout).toBe(
      'runlevel: 2\nprevlevel: N\nbootstate: normal\ninitdefault: 2\n',
    );
    expect((await environ('set', 'NOTE=a/b c=%?é')).status).toBe(0);
    expect((await environ('list', 'NOTE')).stdout).toBe('NOTE=a/b c=%?é\n');
    expect((await environ('list')).stdout).toMatch(/^RUNLEVEL=2\n.*^NOTE=/ms);
    expect((await environ('unset', 'NOTE')).status).toBe(0);
    expect(await environ('list', 'NOTE')).toMatchObject({ status: 1, stderr: expect.stringMatching('is not set') });
    expect(await ctl('-u/dev/init.ctl', 'shutdown')).toMatchObject({
      status: 1,
      stderr: expect.stringMatching('init cannot'),
    });
    expect((await ctl('-u/dev/init.ctl', 'list')).stdout).toMatch(/^a +CR +\d+ \/bin\/sleep 601\n$/);
  });

  it.each([
    ['--no-init', ['--no-init'], {}],
    ['a container', [], { '/run/.containerenv': '' }],
  ])('with %s it is a supervisor that does not detach, and piesctl finds it', async (_, args, files) => {
    const machine = await machineWith(args, files);
    await machine.untilChildren('/bin/sleep 602');
    expect((await machine.run(built('piesctl'), ['id', 'PID'])).stdout).toBe('PID: 1\n');
  });

  it('pies --inetd serves /etc/inetd.conf as the instance inetd', async () => {
    const machine = await machineWith(
      ['--inetd', '--no-init', '--rate=1', '-c/etc/inetd.conf', '--syntax=pies', '-c/etc/inetd.native'],
      {
        '/etc/inetd.conf': '127.0.0.1:79 stream tcp nowait nobody /bin/echo echo fingered\n',
        '/etc/inetd.native': 'state-directory /run; control { socket /run/ctl; }',
      },
    );
    expect(await machine.untilWritten(/\n/, '/run/inetd.pid')).toBe('1\n');
    const ask = async () => (await machine.run('bash', ['-c', 'cat < /dev/tcp/127.0.0.1/79'])).stdout;
    expect(await machine.wait('an answer', ask)).toBe('fingered\n');
    expect(await ask()).toBe('');
    expect((await machine.run(built('piesctl'), ['-u/run/ctl', 'list', 'status', 'sleeping'])).stdout).toMatch(
      /^79 +Is /,
    );
  });
});

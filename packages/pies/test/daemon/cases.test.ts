// Sample configurations from outside the project. They name fixed ports and files, so each runs in its own namespaces.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { built, lacks, outsideCases } from '@tools/testkit';
import { stopAllPies } from '@tools/testkit/pies';
import { startMachine } from '@tools/testkit/pies-namespace';
import { afterEach, describe, expect, it } from 'vitest';
import { boot, said, send } from '../init/machine.ts';

const cases = outsideCases('pies');
const LOG_SERVER = `perl -MIO::Socket::INET -e '$s = IO::Socket::INET->new(LocalAddr => "127.0.0.1:18514", Proto => "udp") or die;
  fork and exit; $0 = "logger"; $| = 1; print "$m\\n" while $s->recv($m, 999)' >/run/syslog`;
const CLIENT = `use IO::Socket::INET; ($port, $protocol, $text) = @ARGV; $s = IO::Socket::INET->new(PeerAddr => "127.0.0.1:$port", Proto => $protocol) or die $@;
  $s->send($text); if ($protocol eq "udp") { $s->recv($answer, 99); print $answer } else { $s->shutdown(1); print <$s> }`;

afterEach(stopAllPies);

/** The cases write to /tmp, which is replaced unless the project itself lies there. */
function runCase(args, { env, files, logs = false } = {}) {
  const isTmpNeeded = [built('pies'), cases, process.execPath].some((path) => path.startsWith('/tmp/'));
  const prelude = `${isTmpNeeded ? '' : 'mount -t tmpfs none /tmp'}\n${logs ? LOG_SERVER : ''}`;
  return startMachine(['--foreground', '--stderr', ...args], { cwd: cases, env, files, prelude });
}

const talk = async (machine, port, text, protocol = 'tcp') =>
  (await machine.run('perl', ['-e', CLIENT, `${port}`, protocol, text])).stdout;
const list = async (machine, url) => (await machine.run(built('piesctl'), ['-u', url, 'list'])).stdout;

describe.skipIf(!cases || lacks('root', 'namespaces', 'perl', 'm4'))('the outside cases', () => {
  const container = ['--preprocessor=xenv', '-c', 'container-main.conf'];

  it('container-main.conf in an empty environment', async () => {
    const machine = await runCase(container);
    await machine.untilChildren('/bin/sleep 601', '/bin/sleep 602');
    expect(await list(machine, 'inet://127.0.0.1:18071')).toMatch(/^front +CR.*\nstore +CR.*heap,32M/);
    expect(await machine.shell('readlink /proc/$(pgrep -f "sleep 602$")/fd/2')).toBe(
      await machine.shell('readlink /proc/1/fd/1'),
    );
  });

  it('container-main.conf with LOG_HUB', async () => {
    const machine = await runCase(container, { env: { LOG_HUB: '127.0.0.1:18514' }, logs: true });
    await machine.untilChildren('/bin/sleep 600', '/bin/sleep 601', '/bin/sleep 602', 'logger');
    await machine.shell('echo hello >/proc/$(pgrep -f "sleep 601$")/fd/2');
    await machine.untilWritten(/^<156>.* front\[\d+\]: hello$/m, '/run/syslog');
    expect(machine.process.stdout()).toBe('forwarding to 127.0.0.1:18514\n');
  });

  it('macros-m4.conf with -D HUB', async () => {
    const machine = await runCase(['-D', 'HUB=127.0.0.1:18514', '-c', 'macros-m4.conf'], { logs: true });
    await machine.untilChildren('/bin/sleep 606', '/bin/sleep 607', 'logger');
    await machine.shell('echo hello >/proc/$(pgrep -f "sleep 607$")/fd/1');
    await machine.untilWritten(/^<29>.* right\[\d+\]: hello$/m, '/run/syslog');
  });

  it('startup-shell.conf', async () => {
    const machine = await runCase(['-c', 'startup-shell.conf'], { env: { NAP: '77' } });
    await machine.untilChildren('/bin/sleep 77');
    expect(await machine.shell('test -d /tmp/pies-case-startup.d && cat /tmp/pies-case-startup.ini')).toBe(
      'workers=2\n',
    );
  });

  it('workers.conf', async () => {
    const machine = await runCase(['-c', 'workers.conf']);
    await machine.untilChildren('./sleep 604', './sh -c /bin/sleep 605 & wait');
    await machine.run(built('piesctl'), ['-u', 'inet://127.0.0.1:18072', 'stop', 'component', 'blue/1']);
    await machine.untilChildren('./sleep 604');
  });

  it('sockets.conf', async () => {
    const machine = await runCase(['-c', 'sockets.conf']);
    await machine.wait('the copier', async () => (await talk(machine, 18010, 'copy')) === 'copy');
    expect(await talk(machine, 18007, 'mirror')).toBe('mirror');
    expect(await talk(machine, 18001, 'WHOAMI\r\n')).toMatch(/^\+.*\r\n[\s\S]*^REMOTEIP=127.0.0.1$/m);
    await machine.untilChildren();
    const third = `use IO::Socket::INET; @s = map IO::Socket::INET->new("127.0.0.1:18010"), 1..3; print readline $s[2]`;
    expect((await machine.run('perl', ['-e', third])).stdout).toBe('busy\r\n');
    await machine.shell('ip address add 192.0.2.1 dev lo');
    const afar = `use IO::Socket::INET; print readline IO::Socket::INET->new(PeerAddr => "127.0.0.1:18010", LocalAddr => "192.0.2.1")`;
    expect((await machine.run('perl', ['-e', afar])).stdout).toBe('go away\r\n');
  });

  it('inetd.conf', async () => {
    const machine = await runCase(['-c', '/etc/head.conf', '--syntax=inetd', '-c', 'inetd.conf'], {
      files: { '/etc/head.conf': 'pidfile /run/pid; control { socket /run/control; }' },
    });
    await machine.wait('tcpmux', async () => (await talk(machine, 1, 'greet\r\n')) === '+hello\n');
    expect(await talk(machine, 1, 'today\r\n')).toMatch(/^\+.*\r\n.* UTC \d{4}\n$/);
    expect(await talk(machine, 13, '?', 'udp')).toMatch(/\d\d:\d\d:\d\d \d{4}\r\n/);
    expect([await talk(machine, 7, 'a'), await talk(machine, 18020, 'b'), await talk(machine, 79, '')]).toEqual([
      'a',
      'b',
      'nobody is here\n',
    ]);
  });

  it('inittab with init-native.conf', async () => {
    const read = (name) => readFileSync(join(cases, name), 'utf8');
    const machine = await boot(read('inittab'), { files: { '/etc/pies.init': read('init-native.conf') } });
    await machine.untilChildren('/bin/sleep 611', '/bin/sleep 620');
    expect(said(machine).sort()).toEqual(['entered 3', 'level reached', 'multi user', 'stage: boot', 'stage: sysinit']);
    expect(await machine.shell('pgrep -u nobody -a')).toMatch(/sleep 620/);
    send(machine, { level: 'a' });
    send(machine, { level: '1' });
    await machine.untilWritten(/single user/);
    await machine.untilChildren('/bin/sleep 613');
  });
});

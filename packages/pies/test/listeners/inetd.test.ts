import { existsSync, readdirSync, statSync } from 'node:fs';
import { connect, createServer } from 'node:net';
import { isListening, lacks, listen, mustRun } from '@tools/testkit';
import { isAlive, startPies, stopAllPies } from '@tools/testkit/pies';
import { afterEach, describe, expect, it } from 'vitest';
import { datagramClient, dial, hear, ports } from './clients.ts';

afterEach(stopAllPies);

describe('an inetd component', () => {
  it('runs a process for each connection, keeps them over a reload, and ends them with the daemon', async () => {
    const { port, at } = await ports('a');
    const config = (extra) =>
      `component a { mode inetd; ${at('a')} command "sh -c 'echo hello >&2; exec cat'"; stderr prefix; ${extra} }`;
    const pies = await startPies(config(''));
    const clients = [await dial(port.a), await dial(port.a)];
    for (const client of clients) await client.say('one');
    await pies.reload(config('max-instances 2; max-instances-message full;'));
    await pies.until('a', 'listener');
    expect(await hear(port.a)).toBe('full');
    expect(await clients[0].say('two')).toBe('onetwo');
    const pids = (await pies.programs()).flatMap(({ PID }) => PID ?? []);
    expect(pids.filter(isAlive)).toHaveLength(2);
    expect((await pies.stop()).stdout).toBe('a: hello\na: hello\n');
    expect(pids.filter(isAlive)).toEqual([]);
    expect(await isListening(port.a)).toBe(false);
  });

  it('applies the access lists and each limit, with its message', async () => {
    const { port, at } = await ports('a');
    const pies = await startPies(`acl { deny from 127.0.0.9; }
      component a { mode inetd; ${at('a')} command cat; acl { allow from 127.0.0.0/28; deny any; }
        access-denied-message "denied\\r\\n"; max-instances 2; max-instances-message "busy";
        max-ip-connections 1; max-ip-connections-message "one each"; max-rate 3; }`);
    const from = (last) => ({ localAddress: `127.0.0.${last}` });
    const ask = (last) => hear(port.a, 'served', from(last));
    expect([await ask(9), await ask(16)]).toEqual(['denied\r\n', 'denied\r\n']);
    const first = await dial(port.a, from(1));
    expect(await ask(1)).toBe('one each');
    const second = await dial(port.a, from(2));
    expect(await ask(3)).toBe('busy');
    first.socket.end();
    await pies.wait('a free place', async () => (await pies.programs()).length === 2);
    expect(await ask(1)).toBe('served');
    await pies.wait('a free place', async () => (await pies.programs()).length === 2);
    expect(await ask(1)).toBe('');
    expect((await pies.until('a', 'sleeping'))['wakeup-time']).toBeGreaterThan(270);
    expect(await isListening(port.a)).toBe(false);
    await second.say('still served');
    await pies.untilLogged(/component a refused 127.0.0.9: acl/);
  });

  it('describes the connection under sockenv, over IPv4, IPv6 and UNIX sockets', async () => {
    const { port, at } = await ports('a');
    const command = 'mode inetd; command env; env { keep REMOTEHOST; keep REMOTEIP; }';
    const pies = await startPies(
      `component four { ${command} flags (sockenv, resolve); ${at('a')} }
      component six { ${command} flags sockenv; socket "inet://[::1]:${port.a}"; acl { allow from "::1"; deny any; } }
      component local { ${command} flags sockenv; socket "unix://@/local;mode=640"; }`,
      { env: { REMOTEHOST: 'inherited', REMOTEIP: 'inherited' } },
    );
    const variables = async (options) => {
      const { socket, closed } = await dial(port.a, options);
      const client = String(socket.localPort);
      return [
        Object.fromEntries(
          (await closed)
            .trim()
            .split('\n')
            .map((line) => line.split('=')),
        ),
        client,
      ];
    };
    const tcp = (ip, client) => ({
      PROTO: 'tcp',
      SOCKTYPE: 'stream',
      LOCALIP: ip,
      LOCALPORT: `${port.a}`,
      REMOTEIP: ip,
      REMOTEPORT: client,
    });
    const [four, fourPort] = await variables({});
    expect(four).toEqual({ ...tcp('127.0.0.1', fourPort), LOCALHOST: 'localhost', REMOTEHOST: 'localhost' });
    const [six, sixPort] = await variables({ host: '::1' });
    expect(six).toEqual(tcp('::1', sixPort));
    expect((await variables({ path: pies.path('local') }))[0]).toEqual({ PROTO: 'unix', SOCKTYPE: 'stream' });
    expect(statSync(pies.path('local')).mode & 0o777).toBe(0o640);
    await pies.stop();
    expect(existsSync(pies.path('local'))).toBe(false);
  });

  it('takes its port as soon as another program has let go of it', async () => {
    const { port, at } = await ports('a');
    const squatter = createServer();
    await listen(squatter, undefined, port.a);
    const pies = await startPies(`component a { mode inetd; ${at('a')} command cat; flags precious; }`);
    await pies.untilLogged(/component a: cannot listen on .*: address already in use; stop the program/);
    squatter.close();
    await pies.until('a', 'listener');
    expect(await hear(port.a, 'mine')).toBe('mine');
  });

  it('goes on respawning and answering while clients use up the descriptors', async () => {
    const { port, at } = await ports('echo');
    const pies = await startPies(
      `component echo { flags internal; service echo; ${at('echo')} } component a { command "sleep 600"; stdout file @/out; }`,
      { wrapper: ['prlimit', '--nofile=80'] },
    );
    const clients = await Promise.all(Array.from({ length: 100 }, () => dial(port.echo)));
    await pies.untilLogged(/too many open connections/);
    const { PID } = await pies.until('a', 'running');
    process.kill(PID, 'SIGKILL');
    await pies.until('a', 'running', PID);
    await mustRun('prlimit', [`--pid=${pies.pid}`, '--nofile=20:']);
    const late = await dial(port.echo);
    await pies.untilLogged(/cannot accept on .*: too many open files/);
    for (const { socket } of clients) socket.destroy();
    await pies.wait('the descriptors to be closed', () => readdirSync(`/proc/${pies.pid}/fd`).length < 40);
    await mustRun('prlimit', [`--pid=${pies.pid}`, '--nofile=80:']);
    await late.say('served at last');
    expect(pies.process.stderr()).not.toMatch(/cannot open|internal error/);
  });
});

describe.skipIf(lacks('perl'))('a program that is given the listening socket', () => {
  const files = {
    'once.pl': 'accept(C, STDIN) or die $!; print C "$$\\n";',
    'loop.pl': 'while (accept(C, STDIN)) { print C "$$\\n"; close C } die $!;',
    'datagram.pl': '$from = recv(STDIN, $text, 99, 0); send(STDOUT, uc $text, 0, $from);',
    // Core Perl has no recvmsg, so it is called by number, with struct msghdr packed by hand.
    'pass.pl': `use Socket; socket(S, AF_UNIX, SOCK_STREAM, 0); bind(S, pack_sockaddr_un('channel')) or die $!; listen(S, 1); accept(D, S);
      ($data, $control) = ("\\0", "\\0" x 24); $vector = pack('PQ', $data, 1); $header = pack('QQPQPQQ', 0, 0, $vector, 1, $control, 24, 0);
      syscall(${process.arch === 'x64' ? 47 : 212}, fileno(D), $header, 0) == 1 or die $!;
      open(L, '<&=', unpack('x16 l', $control)) or die $!; while (accept(C, L)) { print C "$$\\n"; close C }`,
  };

  it('is started by the first client under wait, for streams and datagrams', async () => {
    const { port, at } = await ports('a');
    await startPies(
      `component stream { mode inetd; flags wait; ${at('a')} command "perl once.pl"; }
      component datagram { mode inetd; ${at('a', 'udp')} command "perl datagram.pl"; acl { deny from 127.0.0.2; } }`,
      { files },
    );
    const answers = await Promise.all([hear(port.a), hear(port.a), hear(port.a)]);
    expect(new Set(answers.map(Number).filter(Boolean)).size).toBe(3);
    const [allowed, refused] = [await datagramClient(), await datagramClient(0, '127.0.0.2')];
    await refused.send(port.a, 'no');
    expect(`${await allowed.ask(port.a, 'one')} ${await allowed.ask(port.a, 'two')}`).toBe('ONE TWO');
    expect(refused.received).toEqual([]);
  });

  it('has its client turned away under wait if it cannot be started', async () => {
    const { port, at } = await ports('a');
    const pies = await startPies(`component a { mode inetd; flags wait; ${at('a')} command /nonexistent; }`);
    expect(await hear(port.a)).toBe('');
    expect((await pies.stop()).stderr.match(/failed to start/g)).toHaveLength(1);
  });

  it('gets it listening again under accept after a run that shut it down', async () => {
    const { port, at } = await ports('a');
    const pies = await startPies(
      `component a { mode accept; ${at('a')} command "perl -e 'shutdown(STDIN, 2), exit if mkdir q(once); require q(./loop.pl)'"; }`,
      { files },
    );
    await pies.wait('the first run', () => existsSync(pies.path('once')));
    await pies.wait('an answer', () => hear(port.a).catch(() => ''));
    expect(Number(await hear(port.a))).toBe((await pies.until('a', 'running')).PID);
  });

  it('runs from the start under accept, and loses no client when it is replaced', async () => {
    const { port, at } = await ports('a');
    const pies = await startPies(
      `component a { mode accept; ${at('a')} command "perl loop.pl"; backoff { initial 0.2; } }`,
      { files },
    );
    const { PID } = await pies.until('a', 'running');
    expect([await hear(port.a), await hear(port.a)]).toEqual([`${PID}\n`, `${PID}\n`]);
    process.kill(PID, 'SIGKILL');
    await pies.wait('its end', () => !isAlive(PID));
    expect(Number(await hear(port.a))).toBe((await pies.until('a', 'running', PID)).PID);
    await pies.ask('DELETE', '/programs/a');
    await pies.until('a', 'stopped');
    expect(await isListening(port.a)).toBe(false);
  });

  it.skipIf(lacks('root'))('is guarded by its own list and by the global one as reloaded', async () => {
    const { port, at } = await ports('a');
    const component = `component a { mode accept; ${at('a')} command "perl loop.pl"; acl { deny from 127.0.0.2; } }`;
    const pies = await startPies(component, { files });
    const { PID } = await pies.until('a', 'running');
    expect(await hear(port.a, '', { localAddress: '127.0.0.3' })).toBe(`${PID}\n`);
    await pies.reload(`acl { deny from 127.0.0.3; } ${component}`);
    const refused = ['127.0.0.2', '127.0.0.3'].map((localAddress) =>
      connect({ port: port.a, host: '127.0.0.1', localAddress }),
    );
    await new Promise(setImmediate);
    expect(await hear(port.a)).toBe(`${PID}\n`);
    expect(refused.map(({ connecting }) => connecting)).toEqual([true, true]);
    for (const socket of refused) socket.destroy();
  });

  it.skipIf(lacks('root', 'setpriv'))(
    'is never left unguarded, whatever the kernel allows without CAP_NET_ADMIN',
    async () => {
      const { port, at } = await ports('a');
      const pies = await startPies(
        `component a { mode accept; ${at('a')} command "perl loop.pl"; acl { deny any; } }`,
        {
          files,
          wrapper: ['setpriv', '--bounding-set=-net_admin'],
        },
      );
      const socket = connect(port.a, '127.0.0.1').on('error', () => {});
      const isRefused = () => /cannot be enforced.*CAP_NET_ADMIN/.test(pies.process.stderr());
      await pies.wait(
        'a start or a refusal',
        async () => isRefused() || (await pies.programs())[0].status === 'running',
      );
      expect(socket.remotePort).toBeUndefined();
      socket.destroy();
    },
  );

  it.skipIf(lacks('root'))('is guarded over IPv6 too', async () => {
    const { port } = await ports('open', 'shut');
    const component = (tag, rules) =>
      `component ${tag} { mode accept; socket "inet://[::1]:${port[tag]}"; command "perl loop.pl"; acl { ${rules} } }`;
    await startPies(component('open', 'allow from "::1"; deny any;') + component('shut', 'deny from "::1";'), {
      files,
    });
    const refused = connect(port.shut, '::1');
    expect(await hear(port.open, '', { host: '::1' })).toMatch(/^\d+\n$/);
    expect(refused.connecting).toBe(true);
    refused.destroy();
  });

  it('receives it over a UNIX socket under pass, again after a respawn, or is stopped', async () => {
    const { port, at } = await ports('a', 'b');
    const pies = await startPies(
      `component a { mode pass; ${at('a')} chdir @/; pass-fd-socket channel; pass-fd-timeout 60; command "perl pass.pl"; }
      component b { mode pass; ${at('b')} pass-fd-socket @/never; pass-fd-timeout 1; command "sleep 600"; backoff { initial 60; } }`,
      { files },
    );
    const first = Number(await hear(port.a));
    process.kill(first, 'SIGKILL');
    const { PID } = await pies.until('a', 'running', first);
    expect(await hear(port.a)).toBe(`${PID}\n`);
    await pies.untilLogged(/component b did not take its socket at .*never within 1 s/);
    await pies.until('b', 'sleeping');
  });
});

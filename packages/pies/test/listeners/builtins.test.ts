import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { readdirSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { LOOPBACK, lacks } from '@tools/testkit';
import { type Pies, startPies, stopAllPies } from '@tools/testkit/pies';
import { afterAll, beforeAll, describe, expect, it } from 'vitest';
import { datagramClient, dial, hear, ports } from './clients.ts';

const SERVICES = ['echo', 'discard', 'daytime', 'time', 'qotd', 'chargen'];
const DAYTIME = /^[A-Z][a-z]{2} [A-Z][a-z]{2} [ \d]\d \d\d:\d\d:\d\d \d{4}\r\n$/;
const { port, at } = await ports(...SERVICES, 'mux', 'spare');
let pies: Pies;
const udp = await datagramClient();

const descriptors = () => readdirSync(`/proc/${pies.pid}/fd`).length;
const secondsOff = (bytes) => Math.abs(bytes.readUInt32BE() - 2_208_988_800 - Date.now() / 1000);

beforeAll(async () => {
  const components = SERVICES.flatMap((name) =>
    ['tcp', 'udp'].map(
      (protocol) => `component ${name}-${protocol} { flags internal; service ${name}; ${at(name, protocol)} }`,
    ),
  );
  pies = await startPies(
    `qotd-file @/quote; ${components.join('\n')}
    component elsewhere { flags internal; service echo; socket "inet+udp://127.0.0.2:${port.spare}"; }
    umask 011; limits "N100 C0"; env { set "LAYERS=global"; } acl { deny from 127.0.0.2; }
    component mux { flags internal; service tcpmux; ${at('mux')} max-instances 5;
      umask 022; limits N90; env { set "LAYERS=$LAYERS master"; } acl { deny from 127.0.0.3; } access-denied-message "master\\n"; }
    component copy { tcpmux-master mux; service Copy; flags tcpmuxplus; command cat; }
    component layers { tcpmux-master mux; service layers; flags (tcpmux, shell, sockenv); limits N80;
      env { set "LAYERS=$LAYERS own"; } command "echo +$LAYERS $(umask) $(ulimit -n) $(ulimit -c) $REMOTEIP";
      acl { deny from 127.0.0.4; } access-denied-message "-own\\n"; }`,
    { env: { TZ: 'UTC-5' } },
  );
});
afterAll(stopAllPies);

describe('the small services', () => {
  it('echo returns everything, however slowly it is read', async () => {
    const bytes = randomBytes(4 << 20).toString('latin1');
    expect((await hear(port.echo, Buffer.from(bytes, 'latin1'))) === bytes).toBe(true);
    expect(`${await udp.ask(port.echo, 'ping')}`).toBe('ping');
  });

  it('discard answers nothing', async () => {
    expect(await hear(port.discard, 'x'.repeat(1 << 20))).toBe('');
    await udp.send(port.discard, 'lost');
    expect(`${await udp.ask(port.echo, 'next')}`).toBe('next');
  });

  it('daytime gives the local time, also to a client that talks', async () => {
    const text = await hear(port.daytime, 'chatter\r\n');
    expect(text).toMatch(DAYTIME);
    expect(Math.abs(Date.parse(`${text.trim()} +0500`) - Date.now())).toBeLessThan(60_000);
    expect(`${await udp.ask(port.daytime)}`).toMatch(DAYTIME);
  });

  it('time counts from 1900', async () => {
    expect(secondsOff(Buffer.from(await hear(port.time), 'latin1'))).toBeLessThan(60);
    expect(secondsOff(await udp.ask(port.time))).toBeLessThan(60);
  });

  it('qotd is empty without its file, and is cut after line ends are converted', async () => {
    expect(await hear(port.qotd)).toBe('');
    writeFileSync(pies.path('quote'), 'abc\n'.repeat(200));
    const expected = 'abc\r\n'.repeat(200).slice(0, 512);
    expect([await hear(port.qotd), `${await udp.ask(port.qotd)}`]).toEqual([expected, expected]);
  });

  it('chargen rotates lines of 72 printable characters without end', async () => {
    const { socket, until } = await dial(port.chargen);
    const lines = (await until(/^(.*\r\n){300}/)).split('\r\n').slice(0, 300);
    socket.destroy();
    const line = (first) =>
      String.fromCharCode(...Array.from({ length: 72 }, (_, index) => 32 + ((first + index) % 95)));
    expect(lines).toEqual(lines.map((_, index) => line(index)));
    expect(`${await udp.ask(port.chargen)}${await udp.ask(port.chargen)}`).toBe(`${line(0)}\r\n${line(1)}\r\n`);
  });

  it.skipIf(lacks('root'))("answers no datagram from a small service's port, or from a refused address", async () => {
    const senders = [
      await datagramClient(19, '127.0.0.77'),
      await datagramClient(port.spare),
      await datagramClient(0, '127.0.0.2'),
    ];
    for (const sender of senders) await sender.send(port.echo, 'loop');
    await udp.ask(port.echo);
    await new Promise(setImmediate);
    expect(senders.flatMap(({ received }) => received)).toEqual([]);
    for (const { socket } of senders) socket.close();
  });

  it('outlasts clients that never read, or reset, and keeps nothing of them', async () => {
    const before = descriptors();
    const clients = [port.chargen, port.echo, port.daytime, port.mux].map((to) =>
      connect(to, LOOPBACK)
        .pause()
        .on('error', () => {}),
    );
    await Promise.all(clients.map((client) => once(client, 'connect')));
    clients[1].write(Buffer.alloc(32 << 20));
    expect(await hear(port.echo, 'still here')).toBe('still here');
    for (const client of clients) client.resetAndDestroy();
    await pies.wait('the descriptors to be closed', () => descriptors() <= before);
    expect(pies.process.stderr()).not.toContain('internal error');
  });
});

describe('TCPMUX', () => {
  it('lists its subordinates, and refuses unknown and endless names', async () => {
    expect(await hear(port.mux, 'HELP\r\n')).toBe('Copy\r\nlayers\r\n');
    expect(await hear(port.mux, 'other\r\n')).toMatch(/^-.*\r\n$/);
    expect(await hear(port.mux, 'x'.repeat(5000))).toMatch(/^-.*\r\n$/);
  });

  it('ignores case, and hands on the bytes that came with the name', async () => {
    expect(await hear(port.mux, 'cOPY\r\nearly bytes')).toBe('+Go\r\nearly bytes');
  });

  it('takes a name that comes in pieces, and gives the program a blocking socket', async () => {
    const { socket, until, say } = await dial(port.mux, { noDelay: true });
    for (const piece of ['co', 'py\r', '\n']) {
      socket.write(piece);
      await pies.programs();
    }
    await until(/\+Go/);
    await say('one');
    expect(await say('two')).toBe('+Go\r\nonetwo');
    socket.end();
  });

  it('layers settings and access lists: global, master, subordinate', async () => {
    const from = (localAddress, name = 'layers') => hear(port.mux, `${name}\r\n`, { localAddress });
    expect(await from(LOOPBACK)).toBe('+global master own 0022 80 0 127.0.0.1\n');
    expect([await from('127.0.0.2'), await from('127.0.0.3'), await from('127.0.0.4')]).toEqual([
      'master\n',
      'master\n',
      '-own\n',
    ]);
    expect(await from('127.0.0.4', 'copy')).toBe('+Go\r\n');
  });

  it('does not offer a subordinate that is stopped', async () => {
    await pies.ask('DELETE', '/programs/copy');
    expect(await hear(port.mux, 'help\r\n')).toBe('layers\r\n');
  });
});

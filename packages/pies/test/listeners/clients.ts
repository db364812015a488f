import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect } from 'node:net';
import { freePort, LOOPBACK, waitFor } from '@tools/testkit';

/** Ports by name, and the `socket` statement for each. */
export async function ports(...names) {
  const taken = new Set();
  while (taken.size < names.length) taken.add(await freePort());
  const port = Object.fromEntries(names.map((name, index) => [name, [...taken][index]]));
  const at = (name, protocol = 'tcp') => `socket "inet+${protocol}://${LOOPBACK}:${port[name]}";`;
  return { port, at };
}

/** A connection that stays open, and what it has received. */
export async function dial(port, options = {}) {
  const socket = connect({ port, host: LOOPBACK, ...options });
  let text = '';
  socket.on('data', (chunk) => (text += chunk.toString('latin1'))).on('error', () => {});
  const closed = new Promise((resolve) => socket.on('close', () => resolve(text)));
  await once(socket, 'connect');
  const until = (pattern) => waitFor(`${pattern} after "${text}"`, () => pattern.test(text) && text);
  return { socket, closed, until, say: (line) => socket.write(line) && until(new RegExp(`${line}$`)) };
}

/** All that a server says before it hangs up. */
export async function hear(port, request = '', options = {}) {
  const { socket, closed } = await dial(port, options);
  socket.end(request);
  return closed;
}

export async function datagramClient(port = 0, address = LOOPBACK) {
  const socket = createSocket('udp4').unref();
  const received = [];
  socket.on('message', (message) => received.push(message));
  await once(socket.bind(port, address), 'listening');
  const send = (to, text) => new Promise((resolve) => socket.send(text, to, LOOPBACK, resolve));
  const ask = async (to, text = '?') => {
    await send(to, text);
    return waitFor('a datagram', () => received.shift());
  };
  return { socket, received, send, ask };
}

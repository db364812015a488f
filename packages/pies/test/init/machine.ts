import { writeFileSync } from 'node:fs';
import { startMachine } from '@tools/testkit/pies-namespace';
import { encodeRequest } from '../../src/init/initctl.ts';

export function boot(inittab, { args = [], files = {}, ...options } = {}) {
  return startMachine(['--init', ...args], { files: { '/etc/inittab': `${inittab}\n`, ...files }, ...options });
}

export const record = (fields) => encodeRequest({ command: 1, level: '', sleepTime: 0, variables: [], ...fields });

/** Writes to the FIFO from outside, which is quicker than starting a client. */
export function send(machine, fields, fifo = '/run/initctl') {
  writeFileSync(machine.path(fifo), Buffer.isBuffer(fields) ? fields : record(fields), { flag: 'r+' });
}

/** What entries wrote to the console, without init's own messages. */
export function said(machine) {
  return machine
    .read('/dev/console')
    .split('\n')
    .filter((line) => line !== '' && !line.startsWith('pies: '));
}

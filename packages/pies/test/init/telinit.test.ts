import { built, lacks, run } from '@tools/testkit';
import { describe, expect, it } from 'vitest';

/** Runs `pies -T` with an empty /dev and /run, after `prelude`. */
function telinit(prelude, ...args) {
  const script = `set -e; mount -t tmpfs none /run; cp -a /dev/null /run; mount -t tmpfs none /dev; cp -a /run/null /dev
    ${prelude}
    exec "$@"`;
  return run('unshare', ['--mount', 'sh', '-c', script, 'sh', built('pies'), '-T', ...args]);
}

const reading = (path) => `mkfifo ${path}; cat ${path} &`;

function record(command, level, sleepTime, data = '') {
  return Buffer.concat(
    [Buffer.from(Int32Array.of(0x03091969, command, level, sleepTime).buffer), Buffer.from(data)],
    384,
  );
}

describe.concurrent.skipIf(lacks('root', 'namespaces'))('pies -T', () => {
  const longest = [`A=${'x'.repeat(361)}`, 'BC'];

  it('dies of SIGALRM when nobody reads the FIFO', async () => {
    expect((await telinit('mkfifo /dev/initctl', '3')).signal).toBe('SIGALRM');
  });

  it.each([
    [['3'], record(1, 51, 5)],
    [['-t', '0x10', 'q'], record(1, 113, 16)],
    [['--timeout=010', 'a'], record(1, 97, 8)],
    [longest.flatMap((variable) => ['-e', variable]), record(6, 0, 0, longest.join('\0'))],
  ])('writes the record for arguments %#', async (args, expected) => {
    expect(await telinit(reading('/dev/initctl'), ...args)).toMatchObject({
      status: 0,
      stderr: '',
      stdoutBytes: expected,
    });
  });

  it('falls back on /run/initctl', async () => {
    expect((await telinit(reading('/run/initctl'), 'S')).stdoutBytes).toEqual(record(1, 83, 5));
  });

  it.each([
    [[], /exactly one/],
    [['2', '3'], /exactly one/],
    [['23'], /not a runlevel/],
    [['-t', '09', '3'], /not a number/],
    [['-e', 'A=1', '3'], /does not go with/],
    [['-e', longest[0], '-e', 'BCD'], /366 bytes, and a request holds 365/],
    [['--version'], /unknown option/],
  ])('exits with 64 for arguments %#', async (args, message) => {
    expect(await telinit('', ...args)).toMatchObject({ status: 64, stderr: expect.stringMatching(message) });
  });

  it.each([
    ['', /\/dev\/initctl: cannot open .*no such file/],
    ['touch /dev/initctl', /not a FIFO/],
  ])('exits with 69 without a FIFO: "%s"', async (prelude, message) => {
    expect(await telinit(prelude, '3')).toMatchObject({ status: 69, stderr: expect.stringMatching(message) });
  });

  it('has a help of its own', async () => {
    expect((await telinit('', '--help')).stdout).toMatch(/pies -T \[-t N\] LEVEL[\s\S]*--environment/);
  });
});

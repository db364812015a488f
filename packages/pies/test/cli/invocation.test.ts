import { describe, expect, it } from 'vitest';
import { parseInvocation, telinitArguments } from '../../src/cli/invocation.ts';

const words = (line) => line.split(' ').filter(Boolean);
const parse = (line, looksLikeInit = false, warn = () => {}) => parseInvocation(words(line), { looksLikeInit, warn });

describe('the command line of pies', () => {
  it('gives each file the syntax in force before it', () => {
    expect(parse('-t -c a --syntax=inetd -c b --config-file=c --syntax pies -cd').load.files).toEqual([
      { file: 'a', syntax: 'pies' },
      { file: 'b', syntax: 'inetd' },
      { file: 'c', syntax: 'inetd' },
      { file: 'd', syntax: 'pies' },
    ]);
  });

  it('names the default file after the instance', () => {
    expect(parse('--instance web').load).toMatchObject({ instance: 'web', files: [{ file: '/etc/web.conf' }] });
    expect(parse('-i --rate 9').load).toMatchObject({
      ...{ instance: 'inetd', rate: 9 },
      files: [{ file: '/etc/inetd.conf', syntax: 'inetd' }],
    });
  });

  it('keeps the order of symbols and directories, and lets the last of two opposites win', () => {
    expect(
      parse('-DA=1 -U A -I x -I y --no-include --no-preprocessor --preprocessor=p --stderr --syslog'),
    ).toMatchObject({
      stderr: false,
      load: { symbols: ['-DA=1', '-UA'], includePath: ['x', 'y'], preprocessor: 'p' },
    });
    expect(parse('-I x').load.includePath).toEqual(expect.arrayContaining(['x', '/usr/share/pies/include']));
  });

  it.each([
    ['', true, 'init'],
    ['--init', false, 'init'],
    ['--foreground --stderr', true, 'daemon'],
    ['--no-init', true, 'daemon'],
    ['', false, 'daemon'],
    ['-s', true, 'init'],
    ['-s', false, 'status'],
    ['--version', true, 'version'],
    ['--init --lint', false, 'lint'],
    ['--hup', false, 'reload'],
  ])('takes %j, when being process 1 of a machine is %s, for %s', (line, looksLikeInit, action) => {
    expect(parse(line, looksLikeInit).action).toBe(action);
  });

  it('as init, passes on whatever the kernel gives, and survives a bad value', () => {
    const warnings = [];
    const invocation = parse('splash -b --no-such -z -x 1 --rate=many single -c', true, (error) =>
      warnings.push(error),
    );
    expect(invocation).toMatchObject({
      action: 'init',
      debug: 1,
      operands: ['splash', '-b', '--no-such', '-z', 'single', '-c'],
    });
    expect(invocation.load.files.map(({ file }) => file)).toEqual(['/etc/inittab', '/etc/pies.init']);
    expect(warnings).toHaveLength(1);
  });

  it.each([
    'pies.conf',
    '--syntax=yaml',
    '--instance=../x',
    '-t --stop',
    '-R',
    '--debug=x',
    '--init --no-init',
    '--config-file=',
  ])('refuses %j', (line) => {
    expect(() => parse(line)).toThrow(expect.objectContaining({ kind: 'usage' }));
  });

  it.each([
    ['-T -t 3 q', ['-t', '3', 'q']],
    ['--stderr --telinit --help', ['--help']],
    ['-Te A=b', ['-e', 'A=b']],
    ['-c -T', undefined],
    ['-R -- -T', undefined],
  ])('hands telinit, from %j, %j', (line, expected) => {
    expect(telinitArguments(words(line))).toEqual(expected);
  });
});

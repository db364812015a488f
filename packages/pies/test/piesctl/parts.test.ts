import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { compileSelector } from '../../src/control/selector.ts';
import { parseCondition } from '../../src/index.ts';
import { formatListing } from '../../src/piesctl/listing.ts';
import { findNetrcEntry } from '../../src/piesctl/netrc.ts';

describe('a condition', () => {
  it('selects what the same expression does in JavaScript', () => {
    const program = { tag: 'a', type: 'component', mode: 'inetd', status: 'listener', active: true };
    const TESTS = {
      ...{ all: true, active: true, 'component a': true, 'component b': false, 'type command': false },
      ...{ 'mode nostartaccept': true, 'mode respawn': false, 'status listener': true, 'status running': false },
    };
    const { words } = fc.letrec((tie) => ({
      words: fc.oneof(
        { maxDepth: 4 },
        fc.constantFrom(...Object.keys(TESTS)).map((test) => [test]),
        tie('words').map((inner) => ['not', ...inner]),
        tie('words').map((inner) => ['(', ...inner, ')']),
        fc.tuple(tie('words'), fc.constantFrom('and', 'or'), tie('words')).map((parts) => parts.flat()),
      ),
    }));
    fc.assert(
      fc.property(words, fc.boolean(), (parts, asOneArgument) => {
        const code = parts.map((part) => ({ not: '!', and: '&&', or: '||', ...TESTS })[part] ?? part).join(' ');
        const args = asOneArgument ? [parts.join(' ')] : parts.flatMap((part) => part.split(' '));
        expect(compileSelector(parseCondition(args))(program)).toBe(new Function(`return ${code}`)());
      }),
    );
  });

  it('takes any tag that is a whole argument, and parentheses that touch a word', () => {
    expect(parseCondition(['component', 'a (b) c'])).toEqual({ op: 'component', arg: 'a (b) c' });
    expect(parseCondition(['(component', 'not)'])).toEqual({ op: 'component', arg: 'not' });
  });

  it.each([
    ['web', 'unexpected "web"'],
    ['component', 'needs a value'],
    ['all all', 'join conditions'],
    ['( all', 'not closed'],
    ['all and', 'ends too soon'],
    ['status up', 'write one of stopped'],
    [`${'('.repeat(5000)}all`, 'deeper than the limit'],
  ])('is refused for %.20s', (text, cause) => {
    expect(() => parseCondition([text])).toThrow(
      expect.toSatisfy(({ kind, message, hint }) => kind === 'usage' && `${message}; ${hint}`.includes(cause)),
    );
  });
});

describe('a listing', () => {
  it('has the letters, the PID or URL, the time of waking and the command', () => {
    const base = { type: 'component', mode: 'respawn', active: true, argv: ['x'] };
    const url = 'inet+tcp://0.0.0.0:finger';
    const listing = formatListing(
      [
        { ...base, tag: 'run', status: 'running', PID: 12, argv: ['sh', '-c', "it's\n"] },
        { ...base, tag: 'nap', status: 'sleeping', 'wakeup-time': 90 },
        { ...base, tag: 'off', status: 'stopped', active: false },
        { ...base, tag: 'finger', mode: 'inetd', status: 'listener', URL: url },
        { ...base, tag: 'finger', mode: 'inetd', status: 'running', URL: url, PID: 13 },
        { ...base, tag: 'once', mode: 'startup', status: 'finished' },
        { ...base, tag: 'run', type: 'command', status: 'running', PID: 14 },
      ],
      new Date(2026, 0, 1, 12).getTime(),
    );
    expect(listing.replace(/ +/g, ' ').split('\n')).toEqual([
      "run CR 12 sh -c 'it'\\''s\\x0a'",
      'nap Cs N/A 12:01:30 x',
      'off C- N/A x',
      `finger IL ${url} x`,
      'finger IR 13 x',
      'once cf N/A x',
      'run E 14 x',
      '',
    ]);
  });
});

describe('a netrc file', () => {
  const text = `# machine a login commented password out
    macdef init
    machine a login macro password body

    machine A login alice account x password "p \\" #"
    machine a login bob password #2
    default login guest password machine`;

  it('gives the first entry for the host, or for the host and the user, else the default', () => {
    expect(findNetrcEntry(text, ['a'])).toEqual({ login: 'alice', password: 'p " #' });
    expect(findNetrcEntry(text, ['a'], 'bob')).toEqual({ login: 'bob', password: '#2' });
    expect(findNetrcEntry(text, ['b'])).toEqual({ login: 'guest', password: 'machine' });
    expect(findNetrcEntry(text, ['b'], 'alice')).toBeUndefined();
  });
});

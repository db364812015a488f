import { describe, expect, test } from 'vitest';
import { installedPath } from '../packages/core/src/index.ts';
import { lacks, mustRun } from '../packages/testkit/src/index.ts';
import { COMMANDS } from '../scripts/build/commands.ts';

const FOLDER = installedPath('dist/completion');
const CASES = [
  ...COMMANDS.map(({ name }) => [`${name} --versi`, '--version']),
  ['whoseip --protocol=rd', 'rdap'],
  ['axfr2acl --output-format nft', 'nftables'],
  ['piesctl resta', 'restart'],
];

test.each(CASES)('bash completes %s', async (line, expected) => {
  const script = 'source "$0/bash/$1"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); "_$1"; echo "${COMPREPLY[*]}"';
  expect(await mustRun('bash', ['-c', script, FOLDER, ...line.split(/ |(=)/).filter(Boolean)])).toBe(`${expected}\n`);
});

describe.skipIf(lacks('zsh'))('zsh', () => {
  test('completes at a real prompt', async () => {
    // Each line is typed with a Tab, and then run with `echo` put in front.
    const script = `zmodload zsh/zpty; zpty shell zsh -fi
      zpty -w shell "bindkey -e; fpath=($0/zsh \\$fpath); autoload compinit; compinit -uD; echo ready\\$?"
      zpty -r shell seen '*ready0*'
      for line in "$@"; do
        zpty -w shell "$line"$'\\t'$'\\C-a'"echo got\\$? "$'\\C-e'" end\\$?"
        zpty -r shell seen '*got0*end0*'; print -r -- "got0\${seen##*got0}"
      done`;
    const output = await mustRun('zsh', ['-fc', script, FOLDER, ...CASES.map(([line]) => line)], {
      env: { TERM: 'vt100' },
    });
    expect(Array.from(output.matchAll(/got0 .*[ =](\S+) end0/g), ([, word]) => word)).toEqual(
      CASES.map(([, word]) => word),
    );
  });
});

import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { expectAllowed, expectDenied, SOME_ID, site, ZERO } from './site.ts';

const hook = 'pre-receive';

test('one refused ref refuses the whole push, and the log says so of each', async () => {
  const repo = await site('allow demo bob C heads/\n', { hook });
  repo.configure({ acllog: repo.logFile });
  await repo.commit();
  const outcome = await repo.pushAs('bob', 'main', 'main:refs/tags/v1', 'main:other');
  expectDenied(outcome, /refs\/tags\/v1 in demo: no rule matched.*\n.*denied 1 of 3 refs/);
  expect(await repo.serverRefs()).toEqual([]);
  expect(repo.logLines().map((line) => line.split(' ')[1])).toEqual(['DENY', 'DENY', 'DENY']);
  expect(repo.logLines()[0]).toContain('another ref of the push was denied');
});

test('as update, by contrast, the allowed refs go through', async () => {
  const repo = await site('allow demo bob C heads/\n');
  await repo.commit();
  expectDenied(await repo.pushAs('bob', 'main', 'main:refs/tags/v1'), /refs\/tags\/v1/);
  expect(await repo.serverRefs()).toEqual(['refs/heads/main']);
});

test('each of several moved branches gets its own operation', async () => {
  const repo = await site('allow demo bob U\n', { hook });
  const [first, second] = [await repo.commit(), await repo.commit()];
  await repo.plant(
    `${second}:refs/heads/a`,
    `${second}:refs/heads/b`,
    `${first}:refs/heads/c`,
    `${first}:refs/heads/d`,
  );
  await repo.commit();
  await repo.git('checkout', '--orphan', 'other');
  await repo.commit();
  const { stderr } = await repo.pushAs('bob', '--force', 'other:a', `${first}:b`, 'main:c', 'main:d');
  expect(stderr.match(/may not \S+ \S+ \S+/g)).toEqual([
    'may not rewind (R) refs/heads/a',
    'may not rewind (R) refs/heads/b',
  ]);
});

test.each([
  ['without paths', 'allow demo bob CD tags/\n'],
  ['with paths', 'allow demo bob C tags/ docs/\nallow demo bob D tags/\n'],
])('the number of git calls does not grow with creations and deletions, %s', async (_, acl) => {
  const repo = await site(acl, { hook });
  const GIT_TRACE = join(repo.root, 'trace');
  const callsOf = async (...args) => {
    expectAllowed(await repo.push(args, { env: { GL_USER: 'bob', GIT_TRACE } }));
    const trace = readFileSync(GIT_TRACE, 'utf8');
    rmSync(GIT_TRACE);
    return trace.match(/built-in: git (config|rev-parse|rev-list --parents|cat-file|diff-tree|for-each-ref)/g).length;
  };
  await repo.commit({ 'docs/a': '1' });
  await repo.tagMany('one', 1);
  const forOne = await callsOf('--tags');
  for (const prefix of ['a', 'b', 'c']) {
    await repo.commit({ 'docs/a': prefix });
    await repo.tagMany(prefix, 40);
  }
  expect(await callsOf('--tags')).toBe(forOne);
  const refs = await repo.serverRefs();
  expect(refs).toHaveLength(121);
  expect(await callsOf('--delete', ...refs)).toBe(1);
});

test('a long list of refusals is cut short', async () => {
  const repo = await site('', { hook });
  const input = Array.from({ length: 500 }, (_, index) => `${ZERO} ${SOME_ID} refs/tags/v${index}\n`).join('');
  const outcome = await repo.hook([], { input });
  expectDenied(outcome, /denied 500 of 500 refs/);
  expect(outcome.stderr.trimEnd().split('\n')).toHaveLength(21);
});

test.each([
  ['', /no refs were given/],
  [`${ZERO} ${SOME_ID} refs/heads/x\n${ZERO} 12 refs/heads/y\n`, /standard input:2: .* is malformed/],
  [Buffer.from(`${ZERO} ${SOME_ID} refs/heads/caf\xe9\n`, 'latin1'), /not valid UTF-8/],
])('input that is empty or malformed refuses the push: %#', async (input, cause) => {
  const repo = await site('allow * all\n', { hook });
  expect(await repo.hook([], { input })).toMatchObject({ status: 1, stderr: expect.stringMatching(cause) });
});

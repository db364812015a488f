import { appendFileSync, mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { expectAllowed, expectDenied, HOOK, site } from './site.ts';

/** Each user may do the one operation that they are named for. */
const BY_OPERATION = [...'CDUR'].map((operation) => `allow demo ${operation} ${operation}\n`).join('');

describe.each([
  ['update', 'sha1'],
  ['update', 'sha256'],
  ['pre-receive', 'sha256'],
])('as %s in a %s repository', (hook, objectFormat) => {
  test('tells creation, fast-forward, rewind and deletion apart', async () => {
    const repo = await site(BY_OPERATION, { hook, objectFormat });
    const first = await repo.commit();
    expectDenied(await repo.pushAs('U', 'main:x'), /may not create \(C\)/);
    expect(await repo.serverRefs()).toEqual([]);
    expectAllowed(await repo.pushAs('C', 'main:x'));
    await repo.commit();
    expectAllowed(await repo.pushAs('U', 'main:x'));
    expectDenied(await repo.pushAs('U', `+${first}:x`), /may not rewind \(R\)/);
    expectAllowed(await repo.pushAs('R', `+${first}:x`));
    expectDenied(await repo.pushAs('R', ':x'), /may not delete \(D\)/);
    expectAllowed(await repo.pushAs('D', ':x'));
    expect(await repo.serverRefs()).toEqual([]);
  });
});

describe('what passes for a fast-forward', () => {
  async function withHistory() {
    const repo = await site(BY_OPERATION);
    const commits = [await repo.commit(), await repo.commit()];
    await repo.plant('main:main');
    return [repo, ...commits];
  }

  test('not moving a tag forward, annotating it anew, or moving it between blobs', async () => {
    const [repo, first, second] = await withHistory();
    await repo.git('tag', 'light', first);
    await repo.git('tag', '-m', 'one', 'noted', first);
    await repo.git('tag', 'blob', await repo.git('hash-object', '-w', repo.aclFile));
    await repo.plant('refs/tags/*:refs/tags/*');
    await repo.git('tag', '-f', 'light', second);
    await repo.git('tag', '-f', '-m', 'two', 'noted', first);
    await repo.git('tag', '-f', 'blob', await repo.git('hash-object', '-w', repo.globalConfig));
    const refusal = await repo.pushAs('U', '--force', '--tags');
    for (const tag of ['light', 'noted', 'blob']) expectDenied(refusal, `rewind (R) refs/tags/${tag} `);
    expectAllowed(await repo.pushAs('R', '--force', '--tags'));
  });

  test('elsewhere, a move between commits but not one to a tag object', async () => {
    const [repo, first, second] = await withHistory();
    await repo.server('update-ref', 'refs/notes/x', first);
    expectAllowed(await repo.pushAs('U', `${second}:refs/notes/x`));
    await repo.git('tag', '-m', 'one', 'noted', second);
    expectDenied(await repo.pushAs('U', '+noted:refs/notes/x'), /rewind/);
  });

  test('not an unrelated history', async () => {
    const [repo] = await withHistory();
    await repo.git('checkout', '--orphan', 'other');
    await repo.commit();
    expectDenied(await repo.pushAs('U', '+other:main'), /rewind \(R\).*no rule matched/);
  });

  test('not a rewind that a replace ref disguises', async () => {
    const [repo, first, second] = await withHistory();
    await repo.git('checkout', '-b', 'other', first);
    const other = await repo.commit();
    await repo.git('replace', '--graft', other, second);
    await repo.plant('other:other', 'refs/replace/*:refs/replace/*');
    await repo.server('config', 'core.useReplaceRefs', 'true');
    await repo.server('merge-base', '--is-ancestor', second, other);
    expectDenied(await repo.pushAs('U', '+other:main'), /rewind/);
  });

  test('deleting a ref that does not exist is still a deletion', async () => {
    const [repo] = await withHistory();
    expectDenied(await repo.pushAs('C', ':refs/heads/absent'), /delete \(D\)/);
  });
});

describe('settings', () => {
  async function pushWith(acl, config) {
    const repo = await site(acl, { config });
    await repo.commit();
    return [await repo.pushAs('bob', 'main'), repo];
  }

  test('a refusal names the user, operation, ref and rule', async () => {
    const [outcome, repo] = await pushWith('allow demo alice\ndeny * all C heads/\n');
    const rule = `rule ${repo.aclFile}:2: deny * all C heads/`;
    expectDenied(outcome, `denied: user "bob" may not create (C) refs/heads/main in demo: ${rule}`);
  });

  test('no ACL allows', async () => {
    expectAllowed((await pushWith(undefined, { acluserenv: undefined }))[0]);
  });

  test('no matching rule denies, unless hooks.acldefault allows', async () => {
    const [outcome, repo] = await pushWith('allow demo alice\n');
    expectDenied(outcome, /no rule matched/);
    repo.configure({ acldefault: 'Allow' });
    expectAllowed(await repo.pushAs('bob', 'main'));
  });

  test('hooks.aclquiet silences a refusal, and hooks.acldebug outranks it', async () => {
    const [quiet, repo] = await pushWith('allow demo alice\n', { aclquiet: 'yes' });
    expect(quiet.status).toBe(1);
    expect(quiet.stderr).not.toContain('gitaclhook');
    appendFileSync(join(repo.bare, 'config'), 'acldebug\n');
    expectDenied(await repo.pushAs('bob', 'main'), /acl:1: allow demo alice: skipped: another user/);
  });

  test('safe.bareRepository=explicit changes nothing', async () => {
    const repo = await site('allow demo alice\n');
    appendFileSync(repo.globalConfig, '[safe]\nbareRepository = explicit\n');
    await repo.commit();
    expectDenied(await repo.pushAs('bob', 'main'), /no rule matched/);
    expectAllowed(await repo.pushAs('alice', 'main'));
    expect((await repo.cli('--test', repo.bare, 'alice', 'C', 'heads/x')).status).toBe(0);
  });

  test('the ACL may be named globally, and relative to the repository', async () => {
    const repo = await site(undefined);
    appendFileSync(repo.globalConfig, '[hooks]\naclFile = info.acl\n');
    writeFileSync(join(repo.bare, 'info.acl'), 'deny demo bob\n');
    await repo.commit();
    expectDenied(await repo.pushAs('bob', 'main'), /demo.git\/info.acl:1/);
  });

  test('a repository with work trees is named for its directory, through any of them', async () => {
    const repo = await site('deny work bob\nallow * all\n');
    await repo.commit();
    await repo.git('config', 'hooks.aclfile', repo.aclFile);
    await repo.git('config', 'hooks.acluserenv', 'GL_USER');
    await repo.git('worktree', 'add', '../linked');
    mkdirSync(join(repo.work, '.git/hooks'));
    symlinkSync(HOOK, join(repo.work, '.git/hooks/update'));
    repo.env.GL_USER = 'bob';
    for (const target of ['.', '../linked']) {
      await expect(repo.git('push', target, 'main:x')).rejects.toThrow(/in work: rule .*deny work bob/);
    }
  });
});

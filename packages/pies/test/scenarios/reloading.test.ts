import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { built, lacks, run, scratchDirectory, waitFor } from '@tools/testkit';
import { askPies, isAlive } from '@tools/testkit/pies';
import { describe, expect, it, onTestFinished } from 'vitest';

/** Starts a detached daemon from `cwd`. Gives its state directory, and a way to see the command lines that run. */
async function detach(cwd, args, env = {}) {
  const state = scratchDirectory();
  writeFileSync(
    `${state}/head`,
    `state-directory "${state}"; control { socket "${state}/ctl"; } syslog { dev "${state}/log"; }`,
  );
  expect(await run(built('pies'), ['-c', `${state}/head`, ...args], { cwd, env })).toMatchObject({
    status: 0,
    stderr: '',
  });
  const pid = Number(readFileSync(`${state}/pies.pid`, 'utf8'));
  onTestFinished(async () => {
    process.kill(pid);
    await waitFor('the daemon to end', () => !isAlive(pid) && !existsSync(`${state}/ctl`));
  });
  const ask = (method, path) => askPies(`${state}/ctl`, method, path);
  const running = async () => (await ask('GET', '/programs')).filter(({ PID }) => PID);
  const untilRunning = (...commands) =>
    waitFor(`${commands}`, async () => {
      const programs = await running();
      return programs.map(({ argv }) => argv.join(' ')).join() === commands.join() ? programs : undefined;
    });
  return { reload: () => ask('PUT', '/conf/runtime'), untilRunning };
}

describe('a reload of a detached daemon', () => {
  it('sees the directory and the environment that the daemon was started with', async () => {
    const component = (tag) => `component ${tag} { command "sleep $NAP"; }`;
    const cwd = scratchDirectory({ main: 'env { unset NAP; }\n#include parts/*', 'parts/a': component('a') });
    const { reload, untilRunning } = await detach(cwd, ['--preprocessor=xenv', '-cmain'], { NAP: '603' });
    const [before] = await untilRunning('sleep 603');
    writeFileSync(`${cwd}/parts/b`, component('b'));
    expect(await reload()).toMatchObject({ status: 'OK' });
    expect((await untilRunning('sleep 603', 'sleep 603'))[0].PID).toBe(before.PID);
  });

  it.skipIf(lacks('m4'))('runs m4 again with its symbols, even if that directory is gone', async () => {
    const [cwd, etc] = [scratchDirectory(), scratchDirectory({ main: 'component a { command "sleep NAP"; }' })];
    const { reload, untilRunning } = await detach(cwd, ['-DNAP=604', `-c${etc}/main`]);
    await untilRunning('sleep 604');
    rmSync(cwd, { recursive: true });
    writeFileSync(`${etc}/main`, 'component a { command "sleep m4_incr(NAP)"; }');
    expect(await reload()).toMatchObject({ status: 'OK' });
    const [{ PID }] = await untilRunning('sleep 605');

    writeFileSync(`${etc}/main`, 'm4_m4exit(3)');
    expect(await reload()).toMatchObject({ status: 'ER', parser_messages: [expect.stringMatching('status 3')] });
    expect(isAlive(PID)).toBe(true);
  });
});

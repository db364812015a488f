import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { waitFor } from './network.ts';
import { askPies, type Program, startTracked } from './pies.ts';
import { built, type Outcome, type Running, type RunOptions, run } from './process.ts';
import { scratchDirectory } from './scratch.ts';

export interface MachineOptions extends Pick<RunOptions, 'env' | 'cwd'> {
  /** By their paths inside, which lie in /etc, /dev, /run or /var/log. A script at /etc/sulogin becomes /sbin/sulogin. */
  files?: Record<string, string | Uint8Array>;
  /** Shell commands that run inside before pies does. */
  prelude?: string;
  /** Options for Node itself. */
  nodeArgs?: string[];
}

const FROM_HOST = ['passwd', 'group', 'hosts', 'nsswitch.conf', 'services', 'protocols', 'ld.so.cache'];

// The console is a plain file, so that tests can read it. $0 is the directory that holds the private trees.
const SET_UP = `set -e
ip link set lo up
for device in null zero urandom ptmx; do touch "$0/dev/$device"; mount --bind /dev/$device "$0/dev/$device"; done
[ ! -e /sbin/sulogin ] || mount --bind "$0/etc/sulogin" /sbin/sulogin
for tree in etc dev run var/log; do mount --rbind "$0/$tree" /$tree; done`;

/** The built pies as process 1 of new PID, mount and network namespaces, with its own /etc, /dev, /run and /var/log. */
export class Machine {
  readonly process: Running;
  /** As seen from outside. */
  pid = 0;

  constructor(args: string[], { files = {}, prelude = '', nodeArgs = [], ...options }: MachineOptions) {
    const fromHost = FROM_HOST.map((name) => `/etc/${name}`).filter(existsSync);
    const directory = scratchDirectory({
      ...Object.fromEntries(fromHost.map((path) => [path, readFileSync(path)])),
      '/etc/sulogin': '#!/bin/sh\necho sulogin\nuntil rm /run/logout 2>/dev/null; do sleep 0.02; done\n',
      '/dev/console': '',
      '/run/utmp': '',
      '/var/log/wtmp': '',
      ...files,
    });
    chmodSync(join(directory, 'etc/sulogin'), 0o755);
    const namespaces = ['--pid', '--mount', '--net', '--mount-proc', '--kill-child'];
    const script = `${SET_UP}\n${prelude}\nexec "$@"`;
    const command = ['sh', '-c', script, directory, process.execPath, ...nodeArgs, built('pies'), ...args];
    this.process = startTracked('unshare', [...namespaces, ...command], options, 'SIGKILL');
  }

  /** Waits until pies has been executed. */
  async started(): Promise<this> {
    const { pid } = this.process.child;
    await this.wait('process 1', () => {
      this.pid = Number(readFileSync(`/proc/${pid}/task/${pid}/children`, 'utf8'));
      return this.pid > 0 && readFileSync(`/proc/${this.pid}/cmdline`, 'utf8').startsWith(process.execPath);
    });
    return this;
  }

  /** The way to an inside path from outside. */
  path(inside: string): string {
    return `/proc/${this.pid}/root${inside}`;
  }

  /** Empty while there is no such file. */
  read(inside: string): string {
    return this.pid > 0 && existsSync(this.path(inside)) ? readFileSync(this.path(inside), 'utf8') : '';
  }

  untilWritten(pattern: RegExp, inside = '/dev/console'): Promise<string> {
    return this.wait(`${inside} to match ${pattern}`, () =>
      pattern.test(this.read(inside)) ? this.read(inside) : null,
    );
  }

  /** Runs a command inside. */
  run(program: string, args: string[], options?: RunOptions): Promise<Outcome> {
    return run('nsenter', ['--target', String(this.pid), '--pid', '--mount', '--net', program, ...args], options);
  }

  /** Runs a shell command inside, which must succeed, and gives its output. */
  async shell(script: string): Promise<string> {
    const { status, stdout, stderr } = await this.run('sh', ['-c', script]);
    if (status !== 0) throw new Error(`${script} exited with ${status}: ${stderr}`);
    return stdout;
  }

  /** The command lines of the children of process 1, sorted. */
  children(): string[] {
    const pids = readFileSync(`/proc/${this.pid}/task/${this.pid}/children`, 'utf8').split(' ').filter(Boolean);
    const commandOf = (pid: string): string => {
      try {
        return readFileSync(`/proc/${pid}/cmdline`, 'utf8').replaceAll('\0', ' ').trim() || 'zombie';
      } catch {
        return 'zombie';
      }
    };
    return pids.map(commandOf).sort();
  }

  async untilChildren(...commands: string[]): Promise<void> {
    await this.wait(`the children ${commands}`, () => this.children().join() === commands.toSorted().join());
  }

  /** Asks init, on its default control socket. */
  ask<Answer = Program[]>(path: string): Promise<Answer> {
    return askPies(this.path('/dev/init.ctl'), 'GET', path);
  }

  async untilLevel(runlevel: string, bootstate = 'normal'): Promise<void> {
    await this.wait(`runlevel ${runlevel}, ${bootstate}`, async () => {
      const state = await this.ask<{ runlevel: string; bootstate: string }>('/runlevel').catch(() => undefined);
      return state?.runlevel === runlevel && state.bootstate === bootstate;
    });
  }

  /** As `waitFor`, with the console in the error. */
  async wait<T>(what: string, check: () => T | Promise<T>, timeoutMs?: number): Promise<NonNullable<T>> {
    try {
      return await waitFor(what, check, timeoutMs);
    } catch (error) {
      throw new Error(`${(error as Error).message}\n${this.process.stderr()}${this.read('/dev/console').slice(-2000)}`);
    }
  }
}

export function startMachine(args: string[], options: MachineOptions = {}): Promise<Machine> {
  return new Machine(args, options).started();
}

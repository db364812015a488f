import { type ChildProcess, type SpawnOptions, spawn } from 'node:child_process';
import { installedPath } from '@tools/core';

export interface RunOptions extends Pick<SpawnOptions, 'cwd' | 'uid' | 'gid' | 'stdio' | 'detached'> {
  /** Added to a copy of our environment; `undefined` removes a variable. */
  env?: Record<string, string | undefined>;
  /** Standard input, which is then closed. */
  input?: string | Uint8Array;
}

export interface Outcome {
  status: number | null;
  signal: NodeJS.Signals | null;
  stdout: string;
  stderr: string;
  stdoutBytes: Buffer;
}

export interface Running {
  child: ChildProcess;
  /** What it has written so far. */
  stdout(): string;
  stderr(): string;
  finished: Promise<Outcome>;
  /** Signals it, kills it if it lingers, and waits for its end. */
  stop(signal?: NodeJS.Signals): Promise<Outcome>;
}

const GRACE_MS = 10_000;

/** The path of a built command. */
export function built(command: string): string {
  return installedPath(`dist/${command}.cjs`);
}

/** Starts a program. Its standard input stays open unless `input` is given. */
export function start(program: string, args: readonly string[], { env, input, ...options }: RunOptions = {}): Running {
  const child = spawn(program, args, {
    ...options,
    // Extra certificates slow every start of Node; servers live in sbin.
    env: { ...process.env, NODE_EXTRA_CA_CERTS: undefined, PATH: `${process.env.PATH}:/usr/sbin:/sbin`, ...env },
  });
  const stdout: Buffer[] = [];
  const stderr: Buffer[] = [];
  child.stdout?.on('data', (chunk: Buffer) => stdout.push(chunk));
  child.stderr?.on('data', (chunk: Buffer) => stderr.push(chunk));
  // A program may exit without reading its input.
  child.stdin?.on('error', () => {});
  if (input !== undefined) child.stdin?.end(input);
  const text = (chunks: Buffer[]): string => Buffer.concat(chunks).toString();
  const finished = new Promise<Outcome>((resolve, reject) => {
    child.on('error', reject);
    child.on('close', (status, signal) =>
      resolve({ status, signal, stdout: text(stdout), stderr: text(stderr), stdoutBytes: Buffer.concat(stdout) }),
    );
  });
  const stop = (signal: NodeJS.Signals = 'SIGTERM'): Promise<Outcome> => {
    child.kill(signal);
    const timer = setTimeout(() => {
      child.kill('SIGKILL');
      child.stdout?.destroy();
      child.stderr?.destroy();
    }, GRACE_MS);
    return finished.finally(() => clearTimeout(timer));
  };
  return { child, stdout: () => text(stdout), stderr: () => text(stderr), finished, stop };
}

/** Runs a program to its end, without blocking servers that live in this process. */
export function run(program: string, args: readonly string[], options: RunOptions = {}): Promise<Outcome> {
  return start(program, args, { input: '', ...options }).finished;
}

/** Runs a set-up step, which must succeed, and gives its output. */
export async function mustRun(program: string, args: readonly string[], options?: RunOptions): Promise<string> {
  const { status, stdout, stderr } = await run(program, args, options);
  if (status !== 0) throw new Error(`${program} ${args.join(' ')} exited with ${status}: ${stderr}`);
  return stdout;
}

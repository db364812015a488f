import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { type RunOptions, run, scratchDirectory } from '@tools/testkit';

export interface Measured {
  value: number;
  peakMegabytes: number;
  stdout: string;
}

export function median(values: readonly number[]): number {
  const sorted = values.toSorted((a, b) => a - b);
  const middle = (sorted.length - 1) / 2;
  return ((sorted[Math.floor(middle)] as number) + (sorted[Math.ceil(middle)] as number)) / 2;
}

export function digest(content: string | Uint8Array): string {
  return createHash('sha256').update(content).digest('hex');
}

/** A command's wall time in seconds, and the peak memory of its largest process. */
export async function timeCommand(
  program: string,
  args: readonly string[],
  { expectedStatus = 0, ...options }: RunOptions & { expectedStatus?: number } = {},
): Promise<Measured> {
  const report = join(scratchDirectory(), 'peak');
  const began = performance.now();
  const { status, stdout, stderr } = await run('time', ['-q', '-f', '%M', '-o', report, program, ...args], options);
  const value = (performance.now() - began) / 1000;
  if (status !== expectedStatus) throw new Error(`${program} exited with ${status}: ${stderr}`);
  return { value, peakMegabytes: (Number(readFileSync(report, 'utf8')) * 1024) / 1e6, stdout };
}

/** The most memory that a running process has had resident. */
export function peakMegabytesOf(pid: number | undefined): number {
  return (Number(/^VmHWM:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))?.[1]) * 1024) / 1e6;
}

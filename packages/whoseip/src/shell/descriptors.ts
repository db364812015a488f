import { fstatSync } from 'node:fs';

/** Under inetd, descriptors 0, 1 and 2 are all the client's socket. */
export function isUnderInetd(): boolean {
  const input = fstatSync(0);
  if (!input.isSocket()) return false;
  const output = fstatSync(1);
  return input.ino === output.ino && input.dev === output.dev;
}

export function isErrorStreamTheClient(): boolean {
  return isUnderInetd() && fstatSync(2).ino === fstatSync(0).ino;
}

export async function isTerminal(descriptor: number): Promise<boolean> {
  // The first test usually spares loading node:tty.
  return fstatSync(descriptor).isCharacterDevice() && (await import('node:tty')).isatty(descriptor);
}

import { userInfo } from 'node:os';
import { ToolError } from '@tools/core';
import { lookUp } from './groups.ts';

export interface IdentitySettings {
  httpdUser: string | undefined;
  userVariable: string | undefined;
}

/** The name of the real uid. */
function accountName(): string {
  const uid = process.getuid?.();
  // userInfo goes by the effective uid.
  if (uid !== process.geteuid?.()) return lookUp('id', ['-run']);
  try {
    return userInfo().username;
  } catch (cause) {
    throw new ToolError('unavailable', `the system has no name for uid ${uid}`, {
      hint: 'create the account, or check the name service',
      cause,
    });
  }
}

function requireVariable(name: string, hint: string): string {
  const value = process.env[name];
  if (typeof value === 'string' && value !== '') return value;
  throw new ToolError('config', `an authenticated user is needed, but ${name} is not set`, { hint });
}

export function identifyPusher({ httpdUser, userVariable }: IdentitySettings): string {
  if (httpdUser !== undefined && accountName() === httpdUser) {
    const hint = 'the web server must authenticate pushes and pass AUTH_TYPE and REMOTE_USER';
    requireVariable('AUTH_TYPE', hint);
    return requireVariable('REMOTE_USER', hint);
  }
  if (userVariable === undefined) return accountName();
  return requireVariable(userVariable, 'hooks.acluserenv names it, so whatever starts git-receive-pack must set it');
}

import { VERSION } from '@tools/core';
import { COMPATIBLE_VERSION } from './config/vocabulary.ts';

export const PACKAGE_NAME = 'sysadmin-tools';
export const COMPATIBLE_WITH = `GNU Pies ${COMPATIBLE_VERSION}`;

export function versionLine(command: string): string {
  return `${command} ${VERSION} (${PACKAGE_NAME}; compatible with ${COMPATIBLE_WITH})\n`;
}

import { printable } from '@tools/core';
import type { ExitAction } from '../config/model.ts';
import { COMPATIBLE_VERSION } from '../config/vocabulary.ts';
import type { Termination } from '../system/termination.ts';

const DEFAULT_MESSAGE = 'Subject: Component ${component} ${termination} ${retcode}.\n\n';
const HEADER = /^[!-9;-~]+:/;

/** The mail of an exit action, for a mailer that takes its recipients from the header. */
export function composeMail(
  action: ExitAction,
  tag: string,
  instance: string,
  { status, signal }: Termination,
): string {
  const variables = new Map([
    ['component', tag],
    ['retcode', String(signal ?? status)],
    ['termination', signal === undefined ? 'exited with code' : 'terminated on signal'],
    ['instance', instance],
    ['program_name', 'pies'],
    ['canonical_program_name', 'pies'],
    ['package', 'GNU Pies'],
    ['version', COMPATIBLE_VERSION],
  ]);
  const substitute = (template: string): string =>
    template.replace(/\$\{([\w-]+)\}/g, (reference, name: string) =>
      printable(variables.get(name.replaceAll('-', '_')) ?? reference),
    );
  const message = action.message ?? DEFAULT_MESSAGE;
  // A message without headers is all body.
  const text = substitute(HEADER.test(message) || message.startsWith('\n') ? message : DEFAULT_MESSAGE + message);
  return `To: ${action.notify.map(printable).join(', ')}\n${text}${text.endsWith('\n') ? '' : '\n'}`;
}

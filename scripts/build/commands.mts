export interface Command {
  name: string;
  /** The folder under packages/. */
  folder: string;
}

export const COMMANDS: readonly Command[] = [
  { name: 'whoseip', folder: 'whoseip' },
  { name: 'gitaclhook', folder: 'gitaclhook' },
  { name: 'axfr2acl', folder: 'axfr2acl' },
  { name: 'rpsl2acl', folder: 'rpsl2acl' },
  { name: 'pies', folder: 'pies' },
  { name: 'piesctl', folder: 'pies' },
];

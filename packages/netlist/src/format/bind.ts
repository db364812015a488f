import { printable, quoted, ToolError } from '@tools/core';
import type { Format } from './layout.ts';

const BUILT_IN_ACLS = ['any', 'none', 'localhost', 'localnets'];
const MAX_NAME_LENGTH = 255;

export const bind: Format = {
  checkName(name) {
    if (BUILT_IN_ACLS.includes(name.toLowerCase())) {
      throw new ToolError('usage', `${quoted(name)} is one of BIND's built-in ACLs`, { hint: 'choose another name' });
    }
    if (name === '' || name.length > MAX_NAME_LENGTH || /["\\]/.test(name) || printable(name) !== name) {
      throw new ToolError('usage', `${quoted(name)} cannot name an ACL`, {
        hint: `write 1 to ${MAX_NAME_LENGTH} characters, without quotes, backslashes or control characters`,
      });
    }
  },

  *render(blocks, { name }) {
    if (name === undefined) return yield* blocks.lines({ before: '', after: ';\n' });
    yield `acl "${name}" {\n`;
    yield* blocks.lines({ before: '\t', after: ';\n' });
    yield '};\n';
  },
};

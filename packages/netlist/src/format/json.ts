import type { Format } from './layout.ts';

export const json: Format = {
  embedsComment: true,

  *render(blocks, { name, comment }) {
    yield '{\n  "version": 1,\n';
    if (name !== undefined) yield `  "name": ${JSON.stringify(name)},\n`;
    if (comment !== undefined) yield `  "comment": ${JSON.stringify(comment)},\n`;
    yield '  "networks": [\n';
    yield* blocks.lines({ before: '    "', after: '",\n', afterLast: '"\n' });
    yield '  ]\n}\n';
  },
};

import type { Format } from './layout.ts';

/** nginx takes this address for a parse error and refuses its whole configuration. No client can have it. */
export const BROADCAST = '255.255.255.255/32';
const BROADCAST_LINE = `allow ${BROADCAST}`;
export const BROADCAST_COMMENT = `# ${BROADCAST_LINE};`;

export const nginx: Format = {
  *render(blocks) {
    for (const chunk of blocks.lines({ before: 'allow ', after: ';\n' })) {
      const at = chunk.indexOf(BROADCAST_LINE);
      yield* at < 0 ? [chunk] : [chunk.subarray(0, at), '# ', chunk.subarray(at)];
    }
  },
};

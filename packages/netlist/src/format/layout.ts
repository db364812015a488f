import type { Blocks } from './blocks.ts';

/** The settings that shape an output file's body. */
export interface Layout {
  /** Of the ACL or the sets. */
  name?: string;
  comment?: string;
  /** `FAMILY NAME`, as nft writes it. */
  nftablesTable?: string;
}

export type Piece = string | Buffer;

export interface Format {
  /** Throws if the format's consumer would reject the name. */
  checkName?(name: string): void;
  /** Carries the comment itself, having no `#` lines. */
  embedsComment?: boolean;
  render(blocks: Blocks, layout: Layout): Iterable<Piece>;
}

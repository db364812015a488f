import { type IpSet, IpSetBuilder, type Line, parseCidr, parseIPv4 } from '@tools/core';
import { BROADCAST, BROADCAST_COMMENT } from './nginx.ts';

/** Every format gives a block a line of its own, which no name or comment can imitate. */
const BLOCK_LINE = /^(?:"|allow\s+|add\s+\S+\s+)?([\da-f.:]{2,45})(?:\/(\d+))?"?[;,]?$/i;

/** What JSON, nftables and ipset files have around their blocks. */
const FRAME_LINES = [
  /^(?:"(?:version|name|comment)": (?:\d+|"(?:[^"\\]|\\.)*"),|"networks": \[|\])$/,
  /^(?:add table \S+ \S+|add set(?: \S+){3} \{ type \w+; flags interval; \}|flush set(?: \S+){3}|add element(?: \S+){3} \{)$/,
  /^(?:create \S+ hash:net [\w -]+|flush \S+|swap \S+ \S+|destroy \S+)$/,
];

/** A string, the start of a comment, a word, or any other character. */
const TOKEN = /"[^"]*"|\/[/*]|(?:[^\s{};,!"#/]|\/(?![/*]))+|\S/g;
const LISTS_NOTHING = new Set(['{', '}', ';', ',', 'allow', 'none']);

export interface OldList {
  addresses: IpSet;
  /** The first word that may stand for addresses, but for no known ones: a name, a negation, a mistake. */
  unread: Line | undefined;
}

class ListReader {
  private readonly builder = new IpSetBuilder();
  private unread: Line | undefined;
  private openComment: Line | undefined;
  /** A word whose meaning takes in the next one. */
  private prefix: 'acl' | 'deny' | '!' | undefined;

  read(line: Line): void {
    if (this.openComment || this.prefix || !this.readGenerated(line.text.trim())) this.readHandWritten(line);
  }

  finish(): OldList {
    return { addresses: this.builder.build(), unread: this.unread ?? this.openComment };
  }

  private readGenerated(text: string): boolean {
    const [, address, length] = BLOCK_LINE.exec(text === BROADCAST_COMMENT ? BROADCAST : text) ?? [];
    if (address === undefined) return FRAME_LINES.some((frame) => frame.test(text));
    const host = length === '32' ? parseIPv4(address) : undefined;
    if (host === undefined) return this.addNetwork(length === undefined ? address : `${address}/${length}`);
    this.builder.addIPv4(host);
    return true;
  }

  private readHandWritten({ text, number }: Line): void {
    for (let at = 0; ; ) {
      if (this.openComment) {
        const end = text.indexOf('*/', at);
        if (end < 0) return;
        at = end + 2;
        this.openComment = undefined;
      }
      TOKEN.lastIndex = at;
      const token = TOKEN.exec(text)?.[0];
      if (token === undefined || token === '#' || token === '//') return;
      at = TOKEN.lastIndex;
      if (token === '/*') this.openComment = { text: token, number };
      else if (!this.readWord(token.toLowerCase())) this.unread ??= { text: token, number };
    }
  }

  private readWord(word: string): boolean {
    const { prefix } = this;
    this.prefix = undefined;
    if (prefix) return prefix === 'acl' || (prefix === 'deny' && word === 'all');
    if (word !== 'acl' && word !== 'deny' && word !== '!') return LISTS_NOTHING.has(word) || this.addNetwork(word);
    this.prefix = word;
    return word !== '!';
  }

  private addNetwork(text: string): boolean {
    const cidr = parseCidr(text);
    if (cidr) this.builder.add(cidr);
    return cidr !== undefined;
  }
}

/** The addresses in an output file of any format, or in a hand-written list for BIND or nginx. */
export function readBack(lines: Iterable<Line>): OldList {
  const reader = new ListReader();
  for (const line of lines) reader.read(line);
  return reader.finish();
}

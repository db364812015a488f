import { Automaton } from './automaton.ts';
import { toByteString } from './byte-set.ts';
import { parseRegex } from './parse.ts';
import { type RegexNode, requiredPrefix } from './syntax.ts';

/** A Perl regular expression. Its automaton is built only when a name gets past the prefix. */
export class Regex {
  readonly tree: RegexNode;
  /** Bytes that every matching name starts with. */
  readonly prefix: string;
  private compiled: { user: string; automaton: Automaton } | undefined;

  constructor(source: string) {
    this.tree = parseRegex(source);
    this.prefix = requiredPrefix(this.tree);
  }

  matches(name: string, user: string): boolean {
    const bytes = toByteString(name);
    if (!bytes.startsWith(this.prefix)) return false;
    if (this.compiled?.user !== user) this.compiled = { user, automaton: new Automaton(this.tree, toByteString(user)) };
    return this.compiled.automaton.matches(bytes);
  }
}

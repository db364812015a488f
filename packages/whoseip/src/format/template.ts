import { quoted, ToolError } from '@tools/core';

export type TemplateNode =
  | { kind: 'text'; text: string }
  | { kind: 'macro'; name: string }
  | { kind: 'conditional'; name: string; ifDefined: TemplateNode[]; otherwise: TemplateNode[] };

const MAX_NESTING = 64;
const ESCAPES: Record<string, string> = {
  a: '\x07',
  b: '\b',
  e: '\x1b',
  f: '\f',
  n: '\n',
  r: '\r',
  t: '\t',
  v: '\v',
  '\\': '\\',
  $: '$',
  '{': '{',
  '}': '}',
};

/** Parses a format string. `file` makes errors carry the line. */
export function parseTemplate(source: string, file?: string): TemplateNode[] {
  let at = 0;

  function fail(start: number, problem: string, hint: string): never {
    const location = file === undefined ? undefined : { file, line: source.slice(0, start).split('\n').length };
    throw new ToolError('data', `${problem} at ${quoted(source.slice(start, start + 24))}`, { location, hint });
  }

  function readName(start: number): string {
    const name = /^\{([\w-]{1,64})\}/.exec(source.slice(at, at + 66))?.[1];
    if (name === undefined) fail(start, 'a macro name in braces is missing', 'write ${NAME}, or \\$ for a dollar sign');
    at += name.length + 2;
    return name;
  }

  function readBranch(start: number, depth: number): TemplateNode[] {
    if (depth > MAX_NESTING) fail(start, `conditionals nest deeper than ${MAX_NESTING}`, 'simplify the format');
    if (source[at++] !== '{') fail(start, 'the conditional has no branch', 'write $?{NAME}{TEXT}');
    const nodes = readSequence(depth);
    if (source[at++] !== '}') fail(start, 'the conditional is not closed', 'add a }, or write a lone brace as \\{');
    return nodes;
  }

  function readConditional(depth: number): TemplateNode {
    const start = at;
    at += 2;
    const name = readName(start);
    const ifDefined = readBranch(start, depth + 1);
    return { kind: 'conditional', name, ifDefined, otherwise: source[at] === '{' ? readBranch(start, depth + 1) : [] };
  }

  function readSequence(depth: number): TemplateNode[] {
    const nodes: TemplateNode[] = [];
    const addText = (text: string): void => {
      const previous = nodes.at(-1);
      if (previous?.kind === 'text') previous.text += text;
      else nodes.push({ kind: 'text', text });
    };
    // Braces that pair up inside a branch are text.
    let openBraces = 0;
    while (at < source.length && !(depth > 0 && openBraces === 0 && source[at] === '}')) {
      const character = source[at] as string;
      const escaped = character === '\\' ? ESCAPES[source[at + 1] ?? ''] : undefined;
      if (escaped !== undefined) {
        addText(escaped);
        at += 2;
      } else if (source.startsWith('${', at)) {
        nodes.push({ kind: 'macro', name: readName(at++) });
      } else if (source.startsWith('$?{', at)) {
        nodes.push(readConditional(depth));
      } else {
        if (character === '{') openBraces++;
        if (character === '}') openBraces--;
        addText(character);
        at++;
      }
    }
    return nodes;
  }

  return readSequence(0);
}

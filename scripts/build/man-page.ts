import { lexer, type MarkedToken, type Token, type Tokens } from 'marked';

/** `name(section) -- description`, the first line of every manual. */
export const MANUAL_TITLE = /^# ([\w-]+)\((\d)\) -- (.+)/;

// Left alone, roff would print typographic dashes and quotes, which cannot be pasted into a shell.
const GLYPHS: Record<string, string> = {
  '\\': '\\e',
  '-': '\\-',
  "'": '\\(aq',
  '`': '\\(ga',
  '^': '\\(ha',
  '~': '\\(ti',
  '"': '\\(dq',
};

function escaped(text: string): string {
  const unicode = (character: string): string =>
    `\\[u${(character.codePointAt(0) as number).toString(16).toUpperCase().padStart(4, '0')}]`;
  return text.replace(/[\\'`^~"-]|[^\p{ASCII}]/gu, (character) => GLYPHS[character] ?? unicode(character));
}

/** A line that starts with a dot would be a request. */
const asText = (roff: string): string => roff.replace(/^\./gm, '\\&.');

function span(token: MarkedToken): string {
  const inner = 'tokens' in token && token.tokens ? spans(token.tokens) : escaped('text' in token ? token.text : '');
  if (token.type === 'codespan' || token.type === 'strong') return `\\fB${inner}\\fR`;
  return token.type === 'em' ? `\\fI${inner}\\fR` : inner;
}

const spans = (tokens: Token[]): string => tokens.map((token) => span(token as MarkedToken)).join('');
const filled = (tokens: Token[]): string => asText(spans(tokens).replace(/^ +/gm, ''));

/** Tables of prose do not fit a terminal, so each row becomes a tagged paragraph. */
function table({ header, rows }: Tokens.Table): string {
  const label = (column: number): string => {
    const heading = spans(header[column]?.tokens ?? []);
    return header.length > 2 && heading !== '' ? `\\fI${heading}:\\fR ` : '';
  };
  return rows
    .map(([first, ...rest]) => {
      const cells = rest.flatMap(({ tokens }, index) => (tokens.length > 0 ? label(index + 1) + filled(tokens) : []));
      return `.TP\n\\&${filled(first?.tokens ?? [])}\n${cells.join('\n.br\n') || '\\&'}\n`;
    })
    .join('');
}

/** An item whose first line ends in a colon is a term and its definition. */
function listItem({ tokens: [first, ...more] }: Tokens.ListItem, marker: string): string {
  const text = first && 'tokens' in first ? filled(first.tokens ?? []) : '';
  const [, term, definition] = /^(.*):\n(.*(?:\n.*)*)$/.exec(text) ?? [];
  const lead = term === undefined ? `.IP ${marker} 3\n${text}\n` : `.TP\n${term}\n${definition}\n`;
  const rest = blocks(more);
  return rest === '' ? lead : `${lead}.RS\n${rest}.RE\n`;
}

function block(token: MarkedToken): string {
  switch (token.type) {
    case 'heading':
      return token.depth === 2
        ? `.SH ${escaped(token.text.replaceAll('`', '').toUpperCase())}\n`
        : `.SS ${spans(token.tokens)}\n`;
    case 'paragraph':
    case 'text':
      return `.PP\n${filled(token.tokens ?? [])}\n`;
    case 'code':
      return `.PP\n.RS 2\n.nf\n${asText(escaped(token.text.trimEnd()))}\n.fi\n.RE\n`;
    case 'list':
      return token.items.map((item, index) => listItem(item, token.ordered ? `${index + 1}.` : '\\(bu')).join('');
    case 'table':
      return table(token);
    case 'space':
      return '';
    default:
      throw new Error(`a manual cannot hold Markdown of the kind "${token.type}": ${token.raw}`);
  }
}

const blocks = (tokens: Token[]): string => tokens.map((token) => block(token as MarkedToken)).join('');

export function manPage(markdown: string, source: string): string {
  const [title = '', name = '', section, description = ''] = MANUAL_TITLE.exec(markdown) ?? [];
  return [
    `.TH ${escaped(name.toUpperCase())} ${section} "" "${escaped(source)}"\n.nh\n.ad l\n`,
    `.SH NAME\n${name} \\- ${escaped(description)}\n`,
    blocks(lexer(markdown.slice(title.length))),
  ].join('');
}

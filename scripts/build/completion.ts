import type { CommandSpec, OptionSpec } from '../../packages/core/src/index.ts';

const takesPath = (text = ''): boolean => /FILE|DIR|REPO|PATH/.test(text);
const longNames = ({ name, aliases = [] }: OptionSpec): string[] => [name, ...aliases].map((each) => `--${each}`);
const needsValue = ({ value, valueIsOptional }: OptionSpec): boolean => value !== undefined && !valueIsOptional;
const quote = (text: string): string => `'${text.replaceAll("'", `'\\''`)}'`;

function bashValueCase(option: OptionSpec): string {
  const names = [...longNames(option), ...(option.short ? [`-${option.short}`] : [])];
  const patterns = names.flatMap((name) => (needsValue(option) ? [name, `${name}=`] : `${name}=`));
  const words = option.choices && `COMPREPLY=($(compgen -W ${quote(option.choices.join(' '))} -- "$word")); `;
  return `    ${patterns.join('|')}) ${words ?? (takesPath(option.value) ? 'compopt -o default 2>/dev/null; ' : '')}return ;;`;
}

export function bashCompletion({ name, options, synopsis, subcommands }: CommandSpec): string {
  const words = options.flatMap((option) => longNames(option).map((long) => (needsValue(option) ? `${long}=` : long)));
  const operands = subcommands
    ? `COMPREPLY=($(compgen -W ${quote(Object.keys(subcommands).join(' '))} -- "$word"))`
    : synopsis.some(takesPath)
      ? 'compopt -o default 2>/dev/null'
      : ':';
  return `# Generated from the option table of ${name}.
_${name}() {
  local word=\${COMP_WORDS[COMP_CWORD]} before=\${COMP_WORDS[COMP_CWORD-1]}
  COMPREPLY=()
  # bash makes three words of --name=value.
  if [[ $word == = ]]; then
    word= before+==
  elif [[ $before == = ]]; then
    before=\${COMP_WORDS[COMP_CWORD-2]}=
  fi
  case $before in
${options.flatMap((option) => (option.value === undefined ? [] : bashValueCase(option))).join('\n')}
  esac
  if [[ $word == -* ]]; then
    COMPREPLY=($(compgen -W ${quote(words.join(' '))} -- "$word"))
    if [[ \${COMPREPLY[*]} == *= ]]; then compopt -o nospace 2>/dev/null; fi
  else
    ${operands}
  fi
}
complete -F _${name} ${name}
`;
}

function zshSpecs(option: OptionSpec): string[] {
  const plain = (text: string): string => text.replace(/[[\]:\\]/g, '\\$&');
  const action = option.choices ? `(${option.choices.join(' ')})` : takesPath(option.value) ? '_files' : ' ';
  const value =
    option.value === undefined ? '' : `:${option.valueIsOptional ? ':' : ''}${plain(option.value)}:${action}`;
  const [longMark, shortMark] = value === '' ? ['', ''] : option.valueIsOptional ? ['=-', '-'] : ['=', '+'];
  const names = [
    ...longNames(option).map((long) => long + longMark),
    ...(option.short ? [`-${option.short}${shortMark}`] : []),
  ];
  return names.map((name) => quote(`*${name}[${plain(option.help)}]${value}`));
}

export function zshCompletion({ name, options, synopsis, subcommands }: CommandSpec): string {
  const operands = [
    ...(subcommands ? [`1:command:(${Object.keys(subcommands).join(' ')})`] : []),
    // A bare message in place of `_files` would keep zsh from inserting an option's name.
    `*:argument:${synopsis.some(takesPath) ? '_files' : '()'}`,
  ];
  const specs = [...options.flatMap(zshSpecs), ...operands.map(quote)];
  return `#compdef ${name}\n# Generated from the option table of ${name}.\n_arguments -s -S \\\n  ${specs.join(' \\\n  ')}\n`;
}

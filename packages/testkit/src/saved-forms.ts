/** The same text as different editors save it. Every form must read as the clean one does. */
export function savedForms(text: string): Record<string, Buffer> {
  const crlf = text.replaceAll('\n', '\r\n');
  return {
    'UTF-8 with a BOM': Buffer.from(`\ufeff${text}`),
    CRLF: Buffer.from(crlf),
    'UTF-16LE with a BOM': Buffer.from(`\ufeff${crlf}`, 'utf16le'),
    'UTF-16LE without a BOM': Buffer.from(text, 'utf16le'),
    'UTF-16BE': Buffer.from(`\ufeff${text}`, 'utf16le').swap16(),
    'Latin-1': Buffer.from(text, 'latin1'),
    'no final newline': Buffer.from(text.replace(/\n$/, '')),
  };
}

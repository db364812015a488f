export interface RpslAttribute {
  /** In lower case. */
  name: string;
  /** Continuation lines are joined with a space. End-of-line comments are cut. */
  value: string;
}

/** The first attribute gives the object's class and key. */
export type RpslObject = RpslAttribute[];

const withoutComment = (text: string): string => (text.split('#', 1)[0] as string).trim();

/** Splits a WHOIS reply into objects (RFC 2622 section 2). Remarks and lines that are not attributes are skipped. */
export function parseRpsl(text: string): RpslObject[] {
  const objects: RpslObject[] = [];
  let current: RpslObject | undefined;
  for (const line of text.split(/\r?\n/)) {
    const previous = current?.at(-1);
    if (line.trim() === '') {
      current = undefined;
    } else if (previous && /^[ \t+]/.test(line)) {
      const more = withoutComment(line.slice(1));
      if (more !== '') previous.value += previous.value === '' ? more : ` ${more}`;
    } else {
      const name = /^([a-z][\w-]*):/i.exec(line)?.[1];
      if (name === undefined) continue;
      if (!current) {
        current = [];
        objects.push(current);
      }
      current.push({ name: name.toLowerCase(), value: withoutComment(line.slice(name.length + 1)) });
    }
  }
  return objects;
}

export function rpslValues(object: RpslObject, name: string): string[] {
  return object.filter((attribute) => attribute.name === name).map(({ value }) => value);
}

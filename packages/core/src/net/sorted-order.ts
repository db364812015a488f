/** Where the upper and lower 32 bits of a 64-bit word lie in memory. */
export const UPPER_HALF = new Uint8Array(Uint16Array.of(1).buffer)[0] === 1 ? 1 : 0;
export const LOWER_HALF = 1 - UPPER_HALF;

/**
 * The numbers below `count`, in the order of their keys. A key is `words` unsigned 32-bit words, of which later ones
 * are asked for only to break ties. The native sort does the work, several times as fast as with a comparator.
 */
export function sortedOrder(count: number, words: number, wordOf: (item: number, word: number) => number): Uint32Array {
  const entries = new BigUint64Array(count);
  const halves = new Uint32Array(entries.buffer);
  const sortRun = (start: number, end: number, word: number): void => {
    let isSorted = true;
    for (let at = start * 2; at < end * 2; at += 2) {
      const key = wordOf(halves[at + LOWER_HALF] as number, word);
      halves[at + UPPER_HALF] = key;
      if (at > start * 2 && key < (halves[at - 2 + UPPER_HALF] as number)) isSorted = false;
    }
    if (!isSorted) entries.subarray(start, end).sort();
    if (word + 1 === words) return;
    for (let from = start, to = start; from < end; from = to) {
      while (to < end && halves[to * 2 + UPPER_HALF] === halves[from * 2 + UPPER_HALF]) to++;
      if (to - from > 1) sortRun(from, to, word + 1);
    }
  };
  for (let item = 0; item < count; item++) halves[item * 2 + LOWER_HALF] = item;
  sortRun(0, count, 0);
  const order = new Uint32Array(count);
  for (let place = 0; place < count; place++) order[place] = halves[place * 2 + LOWER_HALF] as number;
  return order;
}

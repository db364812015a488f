import { ipv4Number, ipv4Value } from '@tools/core';
import type { Survey } from '../answer.ts';
import { ByteWriter } from '../format/byte-writer.ts';
import type { Format } from '../format/format.ts';
import type { Resolver } from '../lookup/resolver.ts';

// What a slot holds, besides the offset of a reply.
const UNSURVEYED = 0;
const NO_SHORTCUT = 1;

const PAGE_SLOTS = 256;
const MAX_TEXT_BYTES = 32 * 2 ** 20;

/**
 * Finished replies by IPv4 /24, for long runs. Following an answer's objects through the heap and rendering it costs
 * many times the three reads of flat memory here. It suits formats that say the same for every address of a network.
 */
export class ReplyMemo {
  /** For each /16: a slot for all of it, or minus the number of its page. */
  private readonly directory = new Int32Array(2 ** 16);
  /** Here and in `texts`, only what is written to takes up memory. */
  private readonly pages = new Int32Array((2 ** 16 + 1) * PAGE_SLOTS);
  private pageCount = 0;
  /** Each reply, after its length. */
  private readonly texts = new ByteWriter(MAX_TEXT_BYTES);
  private validUntil = 0;

  constructor(
    private readonly resolver: Pick<Resolver, 'survey'>,
    private readonly format: Format,
  ) {
    this.dropIfStale();
  }

  /** Call it before each batch of terms. */
  dropIfStale(): void {
    if (Date.now() < this.validUntil) return;
    this.directory.fill(UNSURVEYED);
    this.pageCount = 0;
    this.texts.take();
    // Keeps offsets apart from the two marks.
    this.texts.word(0);
    this.validUntil = Number.POSITIVE_INFINITY;
  }

  /** Writes the reply for an IPv4 address, if it has one. */
  write(address: number, out: ByteWriter): boolean {
    if (this.slotOf(address) === UNSURVEYED && this.texts.length < MAX_TEXT_BYTES) {
      const survey = this.resolver.survey({ family: 4, value: ipv4Value(address) });
      if (survey) this.record(survey, address >>> 16);
    }
    const offset = this.slotOf(address);
    if (offset <= NO_SHORTCUT) return false;
    out.copy(this.texts, offset + 4, this.texts.wordAt(offset));
    return true;
  }

  private slotOf(address: number): number {
    const slot = this.directory[address >>> 16] as number;
    return slot >= 0 ? slot : (this.pages[-slot * PAGE_SLOTS + ((address >>> 8) & 255)] as number);
  }

  private record({ layers, validUntil }: Survey, block: number): void {
    this.validUntil = Math.min(this.validUntil, validUntil);
    const { texts } = this;
    for (const { range, answer } of layers) {
      const first = Math.max(ipv4Number(range.first) - block * 65_536, 0);
      const last = Math.min(ipv4Number(range.last) - block * 65_536, 65_535);
      if (first > last) continue;
      const offset = answer ? texts.length : NO_SHORTCUT;
      if (answer) {
        texts.word(0);
        this.format.write({ answer }, texts);
        texts.setWordAt(offset, texts.length - offset - 4);
      }
      if (last - first === 65_535) {
        if ((this.directory[block] as number) >= 0) this.directory[block] = offset;
        else this.pages.fill(offset, this.pageOf(block), this.pageOf(block) + PAGE_SLOTS);
        continue;
      }
      // A /24 that the range covers only in part has more than one answer.
      const page = this.pageOf(block);
      this.pages[page + (first >> 8)] = NO_SHORTCUT;
      this.pages[page + (last >> 8)] = NO_SHORTCUT;
      this.pages.fill(offset, page + ((first + 255) >> 8), page + ((last + 1) >> 8));
    }
  }

  /** Where the block's page starts. A block that has none gets one. */
  private pageOf(block: number): number {
    const slot = this.directory[block] as number;
    if (slot < 0) return -slot * PAGE_SLOTS;
    const start = ++this.pageCount * PAGE_SLOTS;
    this.pages.fill(slot, start, start + PAGE_SLOTS);
    this.directory[block] = -this.pageCount;
    return start;
  }
}

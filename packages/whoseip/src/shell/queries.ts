import type { Log } from '@tools/core';
import type { Answer } from '../answer.ts';
import type { Format } from '../format/format.ts';
import { lookUp, type Resolver } from '../lookup/resolver.ts';
import { isUnderInetd } from './descriptors.ts';
import { answerInOrder } from './in-order.ts';
import { chunksOf, cleanTerm, termBatches } from './input.ts';
import { Output } from './output.ts';
import { Progress } from './progress.ts';

export interface ShellContext {
  resolver: Resolver;
  format: Format;
  log: Log;
}

export interface InputOptions {
  singleQuery: boolean;
  clientTimeoutSeconds: number;
}

function answerTerms(
  { resolver, format, log }: ShellContext,
  batches: AsyncIterable<string[]> | string[][],
  output: Output,
): Promise<void> {
  const progress = new Progress();
  const emit = (term: string, answer: Answer | undefined): void => {
    progress.count();
    format.write({ answer: answer as Answer, term, item: progress.answered }, output.writer);
  };
  const job = { batches, emit, output, lookUp: (term: string) => lookUp(resolver, term), weigh: () => 0 };
  return progress.during(resolver, log, () => answerInOrder(job));
}

export function answerArguments(context: ShellContext, terms: string[], isOffline: boolean): Promise<void> {
  return answerTerms(context, [terms.map(cleanTerm)], new Output(isOffline));
}

/** Answers standard input line by line: a file, a pipe, or the client's socket under inetd. */
export async function answerInput(context: ShellContext, options: InputOptions): Promise<void> {
  let timer: NodeJS.Timeout | undefined;
  // A client that sends no query, or reads no reply, would hold this process for ever.
  const clientTimedOut = new Promise<void>((resolve) => {
    const expire = (): unknown => (context.resolver.pending > 0 ? timer?.refresh() : resolve());
    if (isUnderInetd()) timer = setTimeout(expire, options.clientTimeoutSeconds * 1000);
  });

  async function* batches(): AsyncGenerator<string[]> {
    for await (const terms of termBatches(chunksOf('-'))) {
      if (terms.length === 0) continue;
      timer?.refresh();
      yield options.singleQuery ? terms.slice(0, 1) : terms;
      if (options.singleQuery) return;
    }
  }

  await Promise.race([answerTerms(context, batches(), new Output(false)), clientTimedOut]);
  clearTimeout(timer);
}

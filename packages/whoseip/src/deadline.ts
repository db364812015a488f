export class DeadlinePassed extends Error {}

/** Rejects if `work` takes too long. Stopping the work is up to the caller. */
export async function withDeadline<T>(seconds: number, work: Promise<T>): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const deadline = new Promise<never>((_, reject) => {
    // If this process was too busy to look, the reply may be waiting already: let it be read first.
    timer = setTimeout(
      () => setImmediate(reject, new DeadlinePassed(`no complete reply in ${seconds} s`)),
      seconds * 1000,
    );
  });
  try {
    return await Promise.race([work, deadline]);
  } finally {
    clearTimeout(timer);
  }
}

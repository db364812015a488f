import { ClosedPipe, type IpSet, print, replaceFile, ToolError } from '@tools/core';
import type { Reporter } from '../diagnostics.ts';
import { type RenderOptions, renderChunks } from '../format/render.ts';
import { readNetworks } from '../network-input.ts';
import type { Snapshot, Source } from '../source.ts';
import { checkShrink, describeChanges } from './changes.ts';
import { withLock } from './lock.ts';
import { holdsContent, listedAddresses } from './old-output.ts';
import { resolveOutput } from './output-path.ts';
import { oweCommand, type PostUpdate, settleCommand } from './post-update.ts';
import { sideFileStem } from './side-files.ts';
import { loadState, saveState } from './state-file.ts';

export interface ListJob {
  outfile: string;
  render: RenderOptions;
  source: Source | undefined;
  added: IpSet;
  files: string[];
  excluded: IpSet;
  allowEmpty: boolean;
  maxShrinkPercent: number | undefined;
  showsDiff: boolean;
  ignoresState: boolean;
  postUpdate: PostUpdate | undefined;
  lockWaitSeconds: number;
  report: Reporter;
}

interface Assembled {
  addresses: IpSet;
  /** Undefined when the state file needs no change. */
  newState: Snapshot[] | undefined;
}

async function assemble(job: ListJob, stateFile: string | undefined): Promise<Assembled> {
  const { source, report } = job;
  // Files first: a mistake in one should not cost a transfer.
  let addresses = job.files.reduce((set, file) => set.union(readNetworks(file, report.warn)), job.added);
  const known = source && stateFile && !job.ignoresState ? loadState(stateFile, report) : [];
  const collected = await source?.(known);
  addresses = (collected?.addresses.union(addresses) ?? addresses).subtract(job.excluded);
  if (addresses.isEmpty && !job.allowEmpty) {
    throw new ToolError('data', 'the list would be empty, and so match nobody', {
      location: { file: job.outfile },
      hint: 'check the sources, or give --allow-empty',
    });
  }
  const snapshots = collected?.snapshots;
  const isKnown = snapshots?.length === known.length && snapshots.every((snapshot) => known.includes(snapshot));
  return { addresses, newState: isKnown ? undefined : snapshots };
}

/** A reader that has gone must not stop the update or change the exit code. */
function printAll(chunks: Iterable<Buffer>): void {
  try {
    for (const chunk of chunks) print(chunk);
  } catch (error) {
    if (!(error instanceof ClosedPipe)) throw error;
  }
}

const needsOldList = (job: ListJob): boolean => job.showsDiff || job.maxShrinkPercent !== undefined;

function reviewChanges(job: ListJob, output: string, addresses: IpSet): void {
  if (!needsOldList(job)) return;
  const before = listedAddresses(output);
  if (job.showsDiff) printAll(describeChanges(before, addresses, job.render.sort));
  if (job.maxShrinkPercent !== undefined) checkShrink(before, addresses, job.maxShrinkPercent, job.outfile);
}

/** Prints what `updateList` would write, or the changes it would make. It writes no file, not even a lock. */
export async function previewList(job: ListJob): Promise<void> {
  let output: string | undefined;
  try {
    output = resolveOutput(job.outfile);
  } catch (error) {
    if (needsOldList(job)) throw error;
  }
  const { addresses } = await assemble(job, output && `${await sideFileStem(output)}.state`);
  if (output) reviewChanges(job, output, addresses);
  if (!job.showsDiff) printAll(renderChunks(addresses, job.render));
}

/** Brings the output up to date, and tells whether that changed it. */
export async function updateList(job: ListJob): Promise<boolean> {
  const { outfile, postUpdate, report } = job;
  const output = resolveOutput(outfile);
  const stem = await sideFileStem(output);
  const stateFile = `${stem}.state`;
  return withLock(stem, { file: outfile, waitSeconds: job.lockWaitSeconds, report }, async () => {
    const { addresses, newState } = await assemble(job, stateFile);
    const content = renderChunks(addresses, job.render);
    const isChanged = !holdsContent(output, content);
    if (isChanged) {
      reviewChanges(job, output, addresses);
      const replace = (): void => replaceFile(output, content, { followSymlinks: false });
      if (postUpdate) oweCommand(stem, replace);
      else replace();
    }
    report.debug(1, `${outfile} ${isChanged ? 'was updated' : 'is up to date'}`);
    if (newState) saveState(stateFile, newState, report);
    if (postUpdate && (await settleCommand(stem, postUpdate, output))) report.debug(1, 'the post-update command ran');
    return isChanged;
  });
}

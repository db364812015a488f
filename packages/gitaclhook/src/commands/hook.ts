import type { Log } from '@tools/core';
import { DENIED } from '../exit-codes.ts';
import { Bases } from '../git/bases.ts';
import { ChangedPaths } from '../git/changed-paths.ts';
import { GitConfig } from '../git/config.ts';
import type { Repository } from '../git/repository.ts';
import { classify, type RefUpdate } from '../git/updates.ts';
import { appointJudge } from '../judge.ts';
import { appendToLog, type Decision } from '../report/audit-log.ts';
import { describeRuling, NO_ACL, type Ruling, rulingInDoubt, type Subject } from '../report/ruling.ts';
import { KEYS, readSettings } from '../settings.ts';
import { identifyPusher } from '../system/pusher.ts';

const MAX_REFUSALS_SHOWN = 20;
const WITH_THE_REST: Ruling = { allowed: false, reason: 'another ref of the push was denied' };

/** One run of the hook. It keeps what it has found out so far, so that a refusal in doubt can still name it. */
class Hearing {
  logFile: string | undefined;
  isQuiet = false;
  private user: string | undefined;
  private updates: readonly (RefUpdate & Partial<Pick<Subject, 'operation'>>)[];

  constructor(
    private readonly repository: Repository,
    updates: readonly RefUpdate[],
    private readonly log: Log,
  ) {
    this.updates = updates;
  }

  async decide(): Promise<Decision[]> {
    const rulings = await this.rule().catch((error: unknown) => this.updates.map(() => rulingInDoubt(error)));
    const { project } = this.repository;
    return this.updates.map((update, index) => ({
      project,
      user: this.user,
      operation: undefined,
      ...update,
      ...(rulings[index] as Ruling),
    }));
  }

  private async rule(): Promise<Ruling[]> {
    const { repository, log } = this;
    const { project } = repository;
    const config = new GitConfig(repository);
    this.logFile = config.path(KEYS.log);
    const settings = readSettings(config);
    this.isQuiet = settings.isQuiet;
    log.verbosity = settings.isDebugging ? 1 : 0;
    const namesUsers = settings.httpdUser !== undefined || settings.userVariable !== undefined;
    if (!settings.storage && !this.logFile && !namesUsers) return this.updates.map(() => NO_ACL);

    const changes = classify(repository, this.updates);
    this.updates = changes;
    const user = identifyPusher(settings);
    this.user = user;
    const judge = await appointJudge(config, settings, { project, user }, log);
    const paths = new ChangedPaths(repository, changes, new Bases(repository, settings.baseRefs));
    return changes.map((change) => {
      log.debug(1, `judging ${change.operation} ${change.ref}`);
      return judge(change, (isUnguarded) => paths.of(change, isUnguarded));
    });
  }
}

function tellPusher(decisions: readonly Decision[], log: Log): void {
  const refusals = decisions.filter(({ allowed }) => !allowed);
  if (log.verbosity > 0) {
    for (const decision of decisions) if (decision.allowed) log.debug(1, describeRuling(decision, decision));
  }
  for (const refusal of refusals.slice(0, MAX_REFUSALS_SHOWN)) log.message(describeRuling(refusal, refusal));
  if (refusals.length > 0 && decisions.length > 1) {
    log.message(`denied ${refusals.length} of ${decisions.length} refs, so the whole push is refused`);
  }
}

/** Judges the refs as one: all are allowed, or none. */
export async function runHook(repository: Repository, updates: readonly RefUpdate[], log: Log): Promise<number> {
  const hearing = new Hearing(repository, updates, log);
  const decisions = await hearing.decide();
  const isAllowed = decisions.length > 0 && decisions.every(({ allowed }) => allowed);
  if (!hearing.isQuiet) tellPusher(decisions, log);
  if (hearing.logFile !== undefined) {
    const final = decisions.map((each) => (each.allowed && !isAllowed ? { ...each, ...WITH_THE_REST } : each));
    try {
      appendToLog(hearing.logFile, final);
    } catch (error) {
      // Said even when quiet, because nowhere else can say it.
      const ruling = rulingInDoubt(error);
      tellPusher(
        decisions.map((decision) => ({ ...decision, ...ruling })),
        log,
      );
      return DENIED;
    }
  }
  return isAllowed ? 0 : DENIED;
}

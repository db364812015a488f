import { type Log, ToolError } from '@tools/core';
import { bystanderRules } from './acl/bystanders.ts';
import { decide, type IsUnguarded, isOpenTo } from './acl/decide.ts';
import type { Request } from './acl/request.ts';
import { type Rule, requireValid } from './acl/rule.ts';
import type { GitConfig } from './git/config.ts';
import { describeRule, NO_ACL, type Ruling, rulingInDoubt, rulingOf } from './report/ruling.ts';
import type { Settings } from './settings.ts';
import { loadAcl } from './storage/load.ts';
import { systemGroups } from './system/groups.ts';

type Party = Pick<Request, 'project' | 'user'>;

export type Judge = (
  change: Pick<Request, 'operation' | 'ref'>,
  pathsOf: (isUnguarded: IsUnguarded) => readonly string[],
) => Ruling;

/** Loads the rules for one project and user, for the hook and for --test alike. The judge never throws: doubt is a refusal. */
export async function appointJudge(config: GitConfig, settings: Settings, party: Party, log: Log): Promise<Judge> {
  const { storage, allowsByDefault } = settings;
  if (!storage) return () => NO_ACL;
  const leftOut = log.verbosity > 0 ? undefined : bystanderRules(party.project, party.user);
  const acl = requireValid(await loadAcl(storage, config, party.project, leftOut));
  const groups = systemGroups();
  const trace =
    log.verbosity > 0
      ? (rule: Rule, remark: string): void => log.debug(1, `${describeRule(rule)}: ${remark}`)
      : undefined;
  const isUnguarded: IsUnguarded = (ref) => {
    try {
      return isOpenTo(acl, { ...party, ref }, { groups, allowsByDefault });
    } catch (error) {
      // A doubtful rule about another ref costs that ref its say, and need not refuse this one.
      if (error instanceof ToolError && error.kind === 'config') return true;
      throw error;
    }
  };
  return ({ operation, ref }, pathsOf) => {
    const changedPaths = (): readonly string[] => pathsOf(isUnguarded);
    try {
      const verdict = decide(acl, { ...party, operation, ref }, { groups, changedPaths, allowsByDefault, trace });
      if (trace && verdict.rule) {
        for (const rule of acl.rules.slice(acl.rules.indexOf(verdict.rule) + 1)) trace(rule, 'not reached');
      }
      return rulingOf(verdict);
    } catch (error) {
      return rulingInDoubt(error);
    }
  };
}

import type { Log } from '@tools/core';
import { decide } from './acl/decide.ts';
import type { Request } from './acl/request.ts';
import { type Rule, requireValid } from './acl/rule.ts';
import type { GitConfig } from './git/config.ts';
import { describeRule, NO_ACL, type Ruling, rulingInDoubt, rulingOf } from './report/ruling.ts';
import type { Settings } from './settings.ts';
import { loadAcl } from './storage/load.ts';
import { systemGroups } from './system/groups.ts';

export type Judge = (request: Request, changedPaths: () => readonly string[]) => Ruling;

/** Loads a project's rules, for the hook and for --test alike. The judge never throws: doubt is a refusal. */
export async function appointJudge(config: GitConfig, settings: Settings, project: string, log: Log): Promise<Judge> {
  const { storage, allowsByDefault } = settings;
  if (!storage) return () => NO_ACL;
  const acl = requireValid(await loadAcl(storage, config, project));
  const groups = systemGroups();
  const trace =
    log.verbosity > 0
      ? (rule: Rule, remark: string): void => log.debug(1, `${describeRule(rule)}: ${remark}`)
      : undefined;
  return (request, changedPaths) => {
    try {
      const verdict = decide(acl, request, { groups, changedPaths, allowsByDefault, trace });
      if (trace && verdict.rule) {
        for (const rule of acl.rules.slice(acl.rules.indexOf(verdict.rule) + 1)) trace(rule, 'not reached');
      }
      return rulingOf(verdict);
    } catch (error) {
      return rulingInDoubt(error);
    }
  };
}

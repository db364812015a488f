export { isAllowed, type Peer } from './access/acl.ts';
export {
  type Diagnostic,
  type LoadOptions,
  type LoadResult,
  loadConfig,
  loadOptions,
  parseConfigText,
} from './config/load.ts';
export type { Acl, Component, Config, ConfigFile, SocketAddress } from './config/model.ts';
export type { ActionResult, LogLine, ProgramDescription, Selector } from './control/protocol.ts';
export { type Answer, type ClientOptions, ControlClient, type Target } from './piesctl/client.ts';
export { parseCondition } from './piesctl/condition.ts';

export { type OutputFormat, type RenderOptions, renderList, type SortOrder } from '@tools/netlist';
export { type ExpandOptions, expandObjects } from './expand.ts';
export type { Protocol } from './whois/protocol.ts';

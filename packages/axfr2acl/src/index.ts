export { type OutputFormat, type RenderOptions, renderList, type SortOrder } from '@tools/netlist';
export type { TlsOptions } from './transfer/servers.ts';
export type { TransferOptions } from './transfer/zone-fetcher.ts';
export { transferZones } from './transfer/zones.ts';
export { readKeyFile, type TsigKey } from './tsig/key-file.ts';

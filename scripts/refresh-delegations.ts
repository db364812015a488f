// Rebuilds whoseip's built-in server table from IANA's RDAP bootstrap files (https://data.iana.org/rdap/).
// Usage: npx tsx scripts/refresh-delegations.ts ipv4.json ipv6.json
import { formatCidr, IpSet, installedPath, replaceFile } from '../packages/core/src/index.ts';
import { readIpList } from '../packages/whoseip/src/registry/ip-list.ts';
import { REGIONAL_REGISTRIES } from '../packages/whoseip/src/registry/registries.ts';

const rows = process.argv.slice(2).flatMap((file) => readIpList(file));
const blocks = REGIONAL_REGISTRIES.map(({ name, rdap }) => {
  const networks = rows.filter(({ server }) => String(server) === rdap).map(({ network }) => network);
  if (new Set(networks.map(({ family }) => family)).size < 2) throw new Error(`${name} lacks IPv4 or IPv6 blocks`);
  return [name, Array.from(IpSet.of(networks).cidrs(), formatCidr).join(' ')];
});
const target = installedPath('packages/whoseip/src/registry/delegations.json');
replaceFile(target, `${JSON.stringify(Object.fromEntries(blocks), null, 2)}\n`);

import { formatIPv4 } from '@tools/core';
import { built, LOOPBACK, mustRun, scratchDirectory } from '@tools/testkit';
import { startBind, zoneText } from '@tools/testkit/dns-servers';
import type { Benchmark, Contest, Sample } from '../benchmark.ts';
import { timeCommand } from '../measure.ts';

const ZONE = 'big.test';

/** Distinct addresses scattered over the whole space: the worst case, since nearly each one is a line of output. */
function scatteredRecords(count: number): string {
  const chunks: string[] = [];
  for (let start = 0; start < count; start += 10_000) {
    const line = (_: unknown, offset: number): string =>
      `h${start + offset} A ${formatIPv4(Math.imul(start + offset + 1, 0x9e3779b1) >>> 0)}\n`;
    chunks.push(Array.from({ length: Math.min(10_000, count - start) }, line).join(''));
  }
  return chunks.join('');
}

/** The two sides differ in order, and in whether they write `/32`. */
function digestOfNetworks(cwd: string): Promise<string> {
  const script = "test -s netlist && sed -e 's/;$//' -e 's|/32$||' netlist | sort | sha256sum";
  return mustRun('sh', ['-c', script], { cwd, env: { LC_ALL: 'C' } });
}

async function prepareTransfer(records: number): Promise<Contest> {
  const bind = await startBind({ zones: { [ZONE]: zoneText(1, scatteredRecords(records)) }, startSeconds: 900 });
  const timeWriting = async (program: string, args: string[], expectedStatus: number): Promise<Sample> => {
    const cwd = scratchDirectory({ 'empty.conf': '' });
    const measured = await timeCommand(program, args, { cwd, expectedStatus, env: { AXFR2ACL_CONF: 'empty.conf' } });
    return { ...measured, result: await digestOfNetworks(cwd) };
  };
  const pipeline = `dig @${LOOPBACK} -p ${bind.port} ${ZONE} AXFR | awk '$4 == "A" { print $5 }' | iprange > netlist`;
  const ours = ['--zones', ZONE, '--server', bind.address, '--timeout', '900'];
  return {
    ours: { name: 'axfr2acl', run: () => timeWriting(built('axfr2acl'), ours, 1) },
    peers: [{ name: 'dig | awk | iprange', run: () => timeWriting('sh', ['-c', pipeline], 0) }],
    close: bind.stop,
  };
}

const COMMON = { unit: 'time', goal: 1, packages: ['bind9', 'bind9-dnsutils', 'iprange'] } satisfies Partial<Benchmark>;

export const benchmarks: Benchmark[] = [
  {
    ...COMMON,
    name: 'axfr2acl-transfer',
    work: 'a zone of 1,000,000 scattered A records, from BIND to a new file',
    maxMegabytes: 200,
    prepare: () => prepareTransfer(1_000_000),
  },
  {
    ...COMMON,
    name: 'axfr2acl-transfer-10x',
    work: 'the same with 10,000,000 records',
    rounds: 3,
    prepare: () => prepareTransfer(10_000_000),
  },
];

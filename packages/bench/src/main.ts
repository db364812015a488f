// `npm run bench [NAME...]`: runs the benchmarks whose names start with a NAME, or all of them.
import { readdirSync } from 'node:fs';
import { removeScratch, run } from '@tools/testkit';
import type { Benchmark, Sample } from './benchmark.ts';
import { median } from './measure.ts';

/** Each file in suites/ exports `benchmarks`. */
async function loadBenchmarks(): Promise<Benchmark[]> {
  const folder = new URL('suites/', import.meta.url);
  const files = readdirSync(folder).filter((file) => file.endsWith('.ts'));
  const suites = await Promise.all(files.map((file) => import(new URL(file, folder).href)));
  return suites.flatMap((suite: { benchmarks: Benchmark[] }) => suite.benchmarks);
}

async function missingPackages({ packages = [] }: Benchmark): Promise<string[]> {
  const missing: string[] = [];
  for (const name of ['time', ...packages]) {
    if ((await run('dpkg', ['-s', name])).status !== 0) missing.push(name);
  }
  return missing;
}

function formatValue(value: number, { unit }: Benchmark): string {
  if (unit === 'rate') return `${Math.round(value)}/s`;
  return value < 1 ? `${(value * 1000).toPrecision(3)} ms` : `${value.toFixed(2)} s`;
}

const peakOf = (samples: Sample[]): number => Math.max(...samples.map(({ peakMegabytes = 0 }) => peakMegabytes));

/** Prints the figures, and tells whether the goals were met. */
function report(benchmark: Benchmark, sides: { name: string; samples: Sample[] }[]): boolean {
  const ours = sides[0]?.samples ?? [];
  const ratioTo = (samples: Sample[]): number =>
    median(samples.map(({ value }, round) => (ours[round] as Sample).value / value));
  for (const { name, samples } of sides) {
    const value = formatValue(median(samples.map((sample) => sample.value)), benchmark);
    const peak = peakOf(samples) > 0 ? `${Math.round(peakOf(samples))} MB` : '';
    const ratio = samples === ours ? '' : `ours/this ${ratioTo(samples).toPrecision(3)}`;
    console.log(`  ${name.padEnd(34)}${value.padStart(11)}${peak.padStart(9)}  ${ratio}`.trimEnd());
  }
  const { goal, unit, maxMegabytes } = benchmark;
  const ratio = ratioTo(sides[1]?.samples ?? []);
  const goals: [string, boolean][] = [];
  if (goal !== undefined) goals.push([`${unit} ${goal}x`, unit === 'time' ? ratio <= goal : ratio >= goal]);
  if (maxMegabytes !== undefined) goals.push([`${maxMegabytes} MB`, peakOf(ours) <= maxMegabytes]);
  for (const [text, isMet] of goals) console.log(`  goal ${text}: ${isMet ? 'met' : 'MISSED'}`);
  return goals.every(([, isMet]) => isMet);
}

async function runBenchmark(benchmark: Benchmark): Promise<boolean> {
  console.log(`${benchmark.name}: ${benchmark.work}`);
  const missing = await missingPackages(benchmark);
  if (missing.length > 0) throw new Error(`first run: apt-get install ${missing.join(' ')}`);
  const contest = await benchmark.prepare();
  try {
    const sides = [contest.ours, ...contest.peers].map((side) => ({ side, name: side.name, samples: [] as Sample[] }));
    // The sides take turns, so that a busy moment hits them alike.
    for (let round = 0; round < (benchmark.rounds ?? 5); round++) {
      for (const { side, samples } of sides) samples.push(await side.run());
    }
    const results = new Set(sides.flatMap(({ samples }) => samples.map(({ result }) => result)));
    if (results.size !== 1) throw new Error(`the results differ: ${[...results].join(' | ').slice(0, 500)}`);
    return report(benchmark, sides);
  } finally {
    await contest.close?.();
  }
}

const wanted = process.argv.slice(2);
const known = await loadBenchmarks();
const matching = (word: string): Benchmark[] => {
  const exact = known.filter(({ name }) => name === word);
  return exact.length > 0 ? exact : known.filter(({ name }) => name.startsWith(word));
};
const unknown = wanted.find((word) => matching(word).length === 0);
if (unknown !== undefined) {
  console.error(`bench: no benchmark "${unknown}"; there are: ${known.map(({ name }) => name).join(', ')}`);
  process.exit(64);
}
for (const benchmark of wanted.length === 0 ? known : wanted.flatMap(matching)) {
  try {
    if (!(await runBenchmark(benchmark))) process.exitCode = 1;
  } catch (error) {
    console.error(`  failed: ${(error as Error).message}`);
    process.exitCode = 1;
  } finally {
    removeScratch();
  }
}

/** What one run of one side cost. */
export interface Sample {
  /** Seconds, or operations a second where the benchmark's unit is `rate`. */
  value: number;
  peakMegabytes?: number;
  /** What the run produced, reduced to text. It must be the same on every side. */
  result: string;
}

export interface Contender {
  name: string;
  run(): Promise<Sample>;
}

export interface Contest {
  ours: Contender;
  /** The goal is set against the first. */
  peers: Contender[];
  close?(): Promise<unknown>;
}

export interface Benchmark {
  name: string;
  work: string;
  unit: 'time' | 'rate';
  /** Ours divided by the peer's: at most this for a time, at least this for a rate. */
  goal?: number;
  maxMegabytes?: number;
  /** How often each side runs. Default 5. */
  rounds?: number;
  /** The Debian packages that the peers come from. */
  packages?: string[];
  prepare(): Promise<Contest>;
}

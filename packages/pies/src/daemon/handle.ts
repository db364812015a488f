import type { Diagnostic } from '../config/load.ts';
import type { Component, Config, ConfigFile } from '../config/model.ts';
import type { Status } from '../config/vocabulary.ts';
import type { Journal } from '../output/journal.ts';

/** One line of a listing. A listener comes first, then a line for each process that serves one of its connections. */
export interface ProgramState {
  /** `command` is the `exec` of an exit action, while it runs. */
  type: 'component' | 'command';
  /** For a `command`, the component whose end started it. */
  component: Component;
  status: Status;
  /** False once disabled: by its flag, by `stop` or by an exit action. */
  active: boolean;
  pid?: number;
  /** Whole seconds until a sleeping component is tried again. */
  wakeupIn?: number;
  /** As executed, so after `expandenv`. Absent for a built-in service. */
  argv?: string[];
  /** Only for a running component with a `ready` block. */
  ready?: boolean;
}

export interface OutputLine {
  /** Milliseconds since the epoch. */
  time: number;
  stream: 'stdout' | 'stderr';
  /** Without its line ending, and not yet made printable. */
  text: string;
}

/** How a reading of the configuration went. */
export interface Verdict {
  ok: boolean;
  diagnostics: Diagnostic[];
}

export interface RunlevelState {
  /** `N` while there is none. */
  runlevel: string;
  prevlevel: string;
  bootstate: 'sysinit' | 'boot' | 'single' | 'normal';
  initdefault: string | undefined;
}

/** Methods throw a ToolError to refuse. */
export interface InitHandle {
  runlevel(): RunlevelState;
  /** One character of `0123456789SABCQ`, in either case. */
  requestLevel(level: string): void;
  /** What init gives its children. */
  environment(): ReadonlyMap<string, string>;
  setVariable(name: string, value: string): void;
  unsetVariable(name: string): void;
}

/** What the control interface may ask of the running daemon. Methods throw a ToolError to refuse. */
export interface DaemonHandle {
  /** The configuration in force. A reload replaces it. */
  readonly config: Config;
  /** The files that the next reload reads. It may be edited in place. */
  readonly files: ConfigFile[];
  readonly journal: Journal;
  /** Present in init mode only. */
  readonly init: InitHandle | undefined;

  /** In file order. */
  programs(): ProgramState[];
  /** Stops and disables. Like the next two, it begins the change and does not wait for it. */
  stop(tag: string): void;
  /** Enables, wakes and starts. */
  start(tag: string): void;
  restart(tag: string): void;
  /** The disabled components that keep this one from starting. */
  disabledPrerequisites(tag: string): string[];
  /** Oldest first. Throws for a component whose output goes nowhere that it could be read from. */
  recentLines(tag: string): OutputLine[];

  /** With `ok` false, the old configuration stays. With it true, errors are of inittab lines that were skipped. */
  reload(): Promise<Verdict>;
  /** Whether the configuration that `reboot` would read is good. */
  checkReboot(): Promise<Verdict>;
  /** This and the next act at once, so call them when the answer has been written. Init ignores them. */
  shutdown(): void;
  reboot(): void;
}

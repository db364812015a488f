import { describeCause, type Endpoint, formatEndpoint, type Log, TimedOut } from '@tools/core';
import { ForbiddenDestination } from './address-guard.ts';
import { registryAt } from './registries.ts';
import type { Refusal } from './reply.ts';
import { OversizedReply } from './transport.ts';

/** Tells other processes which servers to leave alone, until when (milliseconds since 1970). Never rejects. */
export interface BackOffBoard {
  backOffUntil(server: string): Promise<number | undefined>;
  backOff(server: string, until: number): Promise<void>;
}

/** The server could not be asked. The message names it. */
export class ServerFailure extends Error {}

interface ServerState {
  hasAnswered: boolean;
  /** Doubles each time that a server is found dead again. */
  restSeconds: number;
  hold?: { until: number; reason: string };
}

const MAX_CONNECTIONS = 3;
const QUICK_FAILURE_MS = 1000;
const FIRST_REST_SECONDS = 30;
const MAX_REST_SECONDS = 1800;
const MAX_REMEMBERED_SERVERS = 10_000;

export const describeServer = (endpoint: Endpoint): string =>
  endpoint.port === 43 || endpoint.port === 443 ? endpoint.host : formatEndpoint(endpoint);

/** Good manners towards registries: few connections at once, and none to a server that refused us or is dead. */
export class Gate {
  /** Connections made. */
  queries = 0;
  private readonly states = new Map<string, ServerState>();
  private readonly lanes = new Map<string, { active: number; waiting: (() => void)[] }>();

  constructor(
    private readonly log: Log,
    private readonly board?: BackOffBoard,
  ) {}

  /** Why the server is not to be asked now, if so. */
  holdOn(endpoint: Endpoint): string | undefined {
    const hold = this.states.get(formatEndpoint(endpoint))?.hold;
    return hold && hold.until > Date.now() ? hold.reason : undefined;
  }

  /** Runs `exchange` when its turn comes. A refusal is noted before the next in line may start. */
  async pass<T>(
    endpoint: Endpoint,
    exchange: () => Promise<T>,
    refusalIn: (result: T) => Refusal | undefined,
  ): Promise<T> {
    const key = formatEndpoint(endpoint);
    const leave = await this.enter(registryAt(endpoint.host)?.name ?? key);
    try {
      const state = this.stateOf(key);
      const until = this.holdOn(endpoint) ? undefined : await this.board?.backOffUntil(key);
      if (until) state.hold = { until, reason: `${describeServer(endpoint)} has refused queries` };
      const result = await this.attempt(endpoint, state, exchange);
      const refusal = refusalIn(result);
      if (refusal) {
        const reason = `${describeServer(endpoint)} refuses queries (${refusal.reason})`;
        if (!this.holdOn(endpoint)) this.log.warn(`${reason}; leaving it alone for ${Math.ceil(refusal.seconds)} s`);
        state.hold = { until: Date.now() + refusal.seconds * 1000, reason };
        await this.board?.backOff(key, state.hold.until);
      }
      return result;
    } finally {
      leave();
    }
  }

  private async attempt<T>(endpoint: Endpoint, state: ServerState, exchange: () => Promise<T>): Promise<T> {
    for (let isRetry = false; ; isRetry = true) {
      const began = Date.now();
      const hold = this.holdOn(endpoint);
      if (hold) throw new ServerFailure(hold);
      try {
        this.queries++;
        const result = await exchange();
        state.hasAnswered = true;
        state.restSeconds = FIRST_REST_SECONDS;
        return result;
      } catch (cause) {
        if (cause instanceof ForbiddenDestination) throw cause;
        if (cause instanceof OversizedReply) throw new ServerFailure(`${describeServer(endpoint)}: ${cause.message}`);
        const reason = `cannot reach ${describeServer(endpoint)} (${describeCause(cause)})`;
        this.log.debug(1, reason);
        // One lost connection does not make a server dead, if it has been answering or a second try costs little.
        const deservesRetry =
          !isRetry && (state.hasAnswered || (Date.now() - began < QUICK_FAILURE_MS && !(cause instanceof TimedOut)));
        if (deservesRetry || this.holdOn(endpoint)) continue;
        state.hold = { until: Date.now() + state.restSeconds * 1000, reason };
        state.restSeconds = Math.min(state.restSeconds * 2, MAX_REST_SECONDS);
        state.hasAnswered = false;
        throw new ServerFailure(reason);
      }
    }
  }

  private stateOf(key: string): ServerState {
    const state = this.states.get(key) ?? { hasAnswered: false, restSeconds: FIRST_REST_SECONDS };
    // Referrals can name any number of servers.
    if (this.states.size >= MAX_REMEMBERED_SERVERS) {
      for (const [other, { hold }] of this.states) if ((hold?.until ?? 0) < Date.now()) this.states.delete(other);
    }
    this.states.set(key, state);
    return state;
  }

  private async enter(name: string): Promise<() => void> {
    const lane = this.lanes.get(name) ?? { active: 0, waiting: [] };
    this.lanes.set(name, lane);
    if (lane.active < MAX_CONNECTIONS) lane.active++;
    else await new Promise<void>((resolve) => lane.waiting.push(resolve));
    return () => {
      const next = lane.waiting.shift();
      if (next) next();
      else if (--lane.active === 0) this.lanes.delete(name);
    };
  }
}

import type { IncomingHttpHeaders } from 'node:http';
import { describeError, ToolError } from '@tools/core';
import type { DaemonHandle } from '../daemon/handle.ts';
import type { Caller } from './caller.ts';
import { LoginDesk } from './login.ts';
import { decodeText, Refusal, type Reply } from './reply.ts';
import { CONF_ROUTES } from './routes/conf.ts';
import { INIT_ROUTES } from './routes/init.ts';
import { INSTANCE_ROUTES } from './routes/instance.ts';
import { PROGRAM_ROUTES } from './routes/programs.ts';
import type { Handler } from './routes/route.ts';

export interface ApiRequest {
  method: string;
  url: string;
  headers: IncomingHttpHeaders;
  body: string;
}

const ROUTES = [...INSTANCE_ROUTES, ...CONF_ROUTES, ...PROGRAM_ROUTES, ...INIT_ROUTES];
const desk = new LoginDesk();

function findHandler(method: string, path: string): { handler: Handler; name: string } {
  for (const { pattern, methods } of ROUTES) {
    const match = pattern.exec(path);
    if (!match) continue;
    const handler = Object.entries(methods).find(([name]) => name === method)?.[1];
    if (handler) return { handler, name: decodeText(match[1] ?? '') };
    throw new Refusal(405, `this path does not take ${method}`, { Allow: Object.keys(methods).join(', ') });
  }
  throw new Refusal(404, 'no such path');
}

export function replyToError(error: unknown): Reply {
  if (error instanceof Refusal) {
    return { code: error.code, headers: error.headers, body: { status: 'ER', message: error.message } };
  }
  return { code: error instanceof ToolError ? 409 : 500, body: { status: 'ER', message: describeError(error) } };
}

/** Every request passes the same checks here, in this order. A refusal is thrown. */
export async function answer(request: ApiRequest, caller: Caller, daemon: DaemonHandle): Promise<Reply> {
  const { url, headers, body } = request;
  // A web page could otherwise make the browser of an administrator send requests.
  if (headers.origin !== undefined) throw new Refusal(403, 'requests with an Origin header are refused');
  await caller.enter(headers.authorization, desk);
  const method = request.method === 'HEAD' ? 'GET' : request.method;
  if (method === 'GET') caller.requireReading();
  else caller.requireWriting();
  const [, path = '', query = ''] = /^(?:[a-z]+:\/\/[^/?]*)?([^?]*)(?:\?(.*))?$/is.exec(url) ?? [];
  const { handler, name } = findHandler(method, path);
  return handler({ daemon, caller, name, query, body });
}

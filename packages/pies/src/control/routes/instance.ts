import { quoted, VERSION } from '@tools/core';
import { COMPATIBLE_WITH, PACKAGE_NAME } from '../../release.ts';
import { OK, Refusal, type Reply } from '../reply.ts';
import type { Call, Handler, Route } from './route.ts';

function describeInstance({ daemon, name }: Call): Reply {
  const facts: Record<string, unknown> = {
    package: PACKAGE_NAME,
    version: VERSION,
    compatible: COMPATIBLE_WITH,
    instance: daemon.config.instance,
    binary: process.argv[1],
    argv: process.argv.slice(1),
    PID: process.pid,
  };
  if (name === '') return { code: 200, body: facts };
  if (Object.hasOwn(facts, name)) return { code: 200, body: { [name]: facts[name] } };
  throw new Refusal(404, `no key is called ${quoted(name)}; there are ${Object.keys(facts).join(', ')}`);
}

const afterReplying =
  (deed: 'shutdown' | 'reboot'): Handler =>
  ({ daemon }) => {
    if (daemon.init) throw new Refusal(403, 'init cannot be stopped or restarted; change the runlevel instead');
    return { code: 200, body: OK, after: () => daemon[deed]() };
  };

export const INSTANCE_ROUTES: Route[] = [
  {
    pattern: /^\/instance\/(PID)$/,
    methods: {
      GET: describeInstance,
      DELETE: afterReplying('shutdown'),
      PUT: afterReplying('reboot'),
      POST: afterReplying('reboot'),
    },
  },
  { pattern: /^\/instance(?:\/([^/]*))?$/, methods: { GET: describeInstance } },
];

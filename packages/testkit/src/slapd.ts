import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePort, isListening, LOOPBACK, startServer, waitFor } from './network.ts';
import { mustRun } from './process.ts';
import { scratchDirectory } from './scratch.ts';

export const SUFFIX = 'dc=example,dc=org';

export interface SlapdOptions {
  /** Schema files besides the core one. */
  schemas: readonly string[];
  /** The entries below the suffix. */
  ldif: string;
  /** Lines for the database's section of slapd.conf. */
  directives?: string;
}

export interface Slapd {
  port: number;
  tlsPort: number;
  /** Self-signed, and valid for 127.0.0.1 alone. */
  certificate: string;
  stop(): Promise<unknown>;
}

/** Starts OpenLDAP on loopback, with StartTLS on one port and LDAPS on another. */
export async function startSlapd({ schemas, ldif, directives = '' }: SlapdOptions): Promise<Slapd> {
  const directory = scratchDirectory();
  const config = join(directory, 'slapd.conf');
  const certificate = join(directory, 'certificate.pem');
  const key = join(directory, 'key.pem');
  await mustRun('openssl', [
    ...['req', '-x509', '-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-days', '2'],
    ...['-subj', '/CN=slapd', '-addext', `subjectAltName=IP:${LOOPBACK}`, '-keyout', key, '-out', certificate],
  ]);
  mkdirSync(join(directory, 'data'));
  const lines = [
    ...['/etc/ldap/schema/core.schema', ...schemas].map((file) => `include "${file}"`),
    'modulepath /usr/lib/ldap',
    'moduleload back_mdb',
    `TLSCertificateFile "${certificate}"`,
    `TLSCertificateKeyFile "${key}"`,
    'database mdb',
    'dbnosync',
    `suffix "${SUFFIX}"`,
    `directory "${directory}/data"`,
    directives,
  ];
  writeFileSync(config, `${lines.join('\n')}\n`);
  const top = `dn: ${SUFFIX}\nobjectClass: dcObject\nobjectClass: organization\ndc: example\no: Example\n\n`;
  await mustRun('slapadd', ['-q', '-f', config], { input: top + ldif });
  const [port, tlsPort] = [await freePort(), await freePort()];
  const urls = `ldap://${LOOPBACK}:${port} ldaps://${LOOPBACK}:${tlsPort}`;
  const server = await startServer('slapd', ['-d', '0', '-f', config, '-h', urls], { port });
  await waitFor('slapd on its TLS port', () => isListening(tlsPort));
  return { port, tlsPort, certificate, stop: () => server.stop() };
}

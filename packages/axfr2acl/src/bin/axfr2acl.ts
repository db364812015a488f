import { runListGenerator } from '@tools/netlist';
import { COMMAND, createZoneSource } from '../options.ts';

runListGenerator({
  command: COMMAND,
  category: 'DNS',
  mainOption: 'zones',
  inputOptions: ['key-file', 'tls-ca'],
  createSource: createZoneSource,
});

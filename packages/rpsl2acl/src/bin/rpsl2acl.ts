import { runListGenerator } from '@tools/netlist';
import { COMMAND, createRegistrySource } from '../options.ts';

runListGenerator({ command: COMMAND, category: 'WHOIS', mainOption: 'objects', createSource: createRegistrySource });

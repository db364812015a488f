import { runListGenerator } from '@tools/netlist';
import { COMMAND, createZoneSource } from '../options.ts';

runListGenerator({ command: COMMAND, category: 'DNS', mainOption: 'zones', createSource: createZoneSource });

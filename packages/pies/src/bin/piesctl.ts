import { runProgram, SYSEXITS } from '@tools/core';
import { main } from '../piesctl/main.ts';

runProgram({ name: 'piesctl', exitCodes: SYSEXITS, main });

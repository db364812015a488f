import { runProgram, SYSEXITS } from '@tools/core';
import { main } from '../command/main.ts';

// The original's codes stop at 73, and it reads its config file as options.
runProgram({ name: 'whoseip', exitCodes: { ...SYSEXITS, config: 64, io: 73 }, main });

// The program that machine.js runs inside its namespaces.
import { writeFileSync } from 'node:fs';
import { OPENINGS } from './openings.js';
import { writeStoredFiles } from './write.js';

const [task, version, resultPath] = process.argv.slice(2);
const result = await (task === 'write' ? writeStoredFiles : OPENINGS[task])(version);
writeFileSync(resultPath, JSON.stringify(result ?? null));
// The servers that the task started are still listening.
process.exit();

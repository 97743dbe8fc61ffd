// Records what this version promises, in releases/VERSION. Run it at the commit that is released.
import { deepStrictEqual } from 'node:assert';
import fs from 'node:fs';
import { dirname } from 'node:path';
import { API_TYPES, VERSION } from './product.js';
import { recordText, releasePath } from './releases.js';
import { onOwnMachine } from './stored/machine.js';
import { OPENINGS } from './stored/openings.js';
import { readSurfaces } from './surface/index.js';
import { snapshotTypes } from './types/snapshot.js';

function save(path, text) {
  const full = releasePath(VERSION, path);
  fs.mkdirSync(dirname(full), { recursive: true });
  fs.writeFileSync(full, text);
  console.error(`recorded ${path}`);
}

if (fs.existsSync(releasePath(VERSION))) {
  console.error(`${releasePath(VERSION)} exists; delete it only if ${VERSION} is not released yet`);
  process.exit(1);
}

save('api.d.ts', snapshotTypes(API_TYPES));
for (const [name, surface] of Object.entries(await readSurfaces()))
  save(`surface/${name}.json`, recordText(surface));

await onOwnMachine('write', VERSION, { timeoutMs: 300_000 });
for (const name of Object.keys(OPENINGS)) {
  const report = await onOwnMachine(name, VERSION);
  // A report that differs between two runs would make a test that fails by chance.
  deepStrictEqual(await onOwnMachine(name, VERSION), report);
  save(`reports/${name}.json`, `${JSON.stringify(report, null, 2)}\n`);
}
// The servers that readSurfaces started are still listening.
process.exit();

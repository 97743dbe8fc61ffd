// Ways to open a release's stored files. Each returns what it saw. The release's own results are
// recorded, and every later Boojum must give the same ones. Fields may be added, so a list that must
// not grow is an array.
import { configFiles, identities, loginsAndPlugins, runningService } from './open-home.js';
import { claim, finishing, spares, torrents, withoutHashing } from './open-torrents.js';

/** By the name of each one's file in a release's `reports/`. */
export const OPENINGS = {
  torrents,
  'without-hashing': withoutHashing,
  spares,
  finishing,
  claim,
  identities,
  'config-files': configFiles,
  'logins-and-plugins': loginsAndPlugins,
  'running-service': runningService,
};

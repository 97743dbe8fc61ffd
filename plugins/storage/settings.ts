import { setting } from '../../core/api/index.js';

export const settings = {
  maxOpenFiles: setting.integer('storage.maxOpenFiles', {
    default: 256,
    min: 1,
    max: 100_000,
    help: 'The most data files held open at once, over all torrents.',
  }),
  repairInPlace: setting.boolean('storage.repairInPlace', {
    default: false,
    live: true,
    help: 'Write over the differing parts of a file that holds good pieces, without keeping it as NAME.old. A file with other links still gets its own copy.',
  }),
  hashThreads: setting.integer('storage.hashThreads', {
    default: 0,
    min: 0,
    max: 64,
    help: 'Threads that check and create torrents, and write small files. 0 takes one for each core, up to four.',
  }),
};

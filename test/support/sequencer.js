import { BaseSequencer } from 'vitest/node';

/** Each takes half a minute or more. Started last, it would run alone beside an idle core. */
const LONG_FILES = [
  'interop/install',
  'interop/leaks',
  'interop/crash',
  'interop/dht-simulation',
  'interop/pex',
  'plugins/snark/swarm/swarm',
];

const isLong = ({ moduleId }) => LONG_FILES.some((name) => moduleId.endsWith(`/${name}.test.js`));

/** Vitest's order, with the long files first. On a fresh clone it cannot know which they are. */
export class LongFilesFirst extends BaseSequencer {
  async sort(files) {
    return (await super.sort(files)).sort((a, b) => isLong(b) - isLong(a));
  }
}

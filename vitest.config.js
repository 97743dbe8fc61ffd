import { readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';
import { PATIENCE_MS } from './test/support/patience.js';
import { LongFilesFirst } from './test/support/sequencer.js';

const inRepository = (path) => fileURLToPath(new URL(path, import.meta.url));

const TEST_FILES = readdirSync(inRepository('test'), { recursive: true })
  .filter((path) => path.endsWith('.test.js'))
  .map((path) => `test/${path.replaceAll('\\', '/')}`);

/** A file's folder gives its suite. Outside those folders, starting the service makes it slow. */
function suiteOf(path) {
  const [, folder] = path.split('/');
  if (['service', 'interop', 'browser', 'i2p'].includes(folder)) return folder;
  const text = readFileSync(inRepository(path), 'utf8');
  const startsService = /\b(startService|serviceWithTunnels)\(/.test(text);
  return folder === 'compat' || startsService ? 'service' : 'unit';
}

const suite = (name, options) => ({
  extends: true,
  test: { name, include: TEST_FILES.filter((path) => suiteOf(path) === name), ...options },
});

export default defineConfig({
  // For the modules of examples/ that are tested outside a router.
  resolve: { alias: { 'boojum/api': inRepository('plugins/api.ts') } },
  test: {
    setupFiles: ['test/support/setup.js'],
    // A fresh worker for each file would spend a second on loading the same modules again.
    isolate: false,
    // Vitest's default leaves a core idle. The extra worker runs while another waits on a timer.
    maxWorkers: availableParallelism() + 1,
    sequence: { sequencer: LongFilesFirst },
    // These limits only end a test that hangs. A wait inside it gives up first, and says why.
    testTimeout: 3 * PATIENCE_MS,
    hookTimeout: 3 * PATIENCE_MS,
    expect: { poll: { timeout: PATIENCE_MS } },
    projects: [
      suite('unit'),
      suite('service'),
      suite('interop'),
      suite('browser'),
      suite('i2p', { globalSetup: 'test/support/i2p-testnet-setup.js', testTimeout: 400_000 }),
    ],
  },
});

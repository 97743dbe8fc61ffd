import { fileURLToPath } from 'node:url';
import { defineConfig } from 'vitest/config';

const project = (name, options) => ({ extends: true, test: { name, ...options } });

export default defineConfig({
  // For the modules of examples/ that are tested outside a router.
  resolve: { alias: { 'boojum/api': fileURLToPath(new URL('plugins/api.ts', import.meta.url)) } },
  test: {
    setupFiles: ['test/support/seed.js'],
    projects: [
      project('unit', {
        include: ['test/**/*.test.js'],
        exclude: ['test/{service,compat,interop,browser,i2p}/**', '**/node_modules/**'],
        testTimeout: 90_000,
      }),
      project('service', { include: ['test/{service,compat}/**/*.test.js'], testTimeout: 90_000 }),
      project('browser', { include: ['test/browser/**/*.test.js'], testTimeout: 90_000 }),
      project('i2p', {
        include: ['test/i2p/**/*.test.js'],
        globalSetup: 'test/support/i2p-testnet-setup.js',
        testTimeout: 300_000,
        hookTimeout: 180_000,
      }),
      project('interop', {
        include: ['test/interop/**/*.test.js'],
        testTimeout: 120_000,
        hookTimeout: 60_000,
      }),
    ],
  },
});

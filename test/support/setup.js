// Vitest runs this before each test file. The modules that it imports are loaded once per worker.
import fc from 'fast-check';
import { afterAll, aroundEach } from 'vitest';
import { runLateCleanups, runWithCleanups } from './process.js';

// Property tests give the same cases on every run. Set SEED to explore others.
fc.configureGlobal({ seed: Number(process.env.SEED ?? 1876) });

aroundEach(runWithCleanups);
afterAll(runLateCleanups);

/**
 * How long a test waits for any one thing. The limit is there to end a hang, so it lies far beyond
 * what the work takes on a busy machine. A test that passes never waits this long.
 */
export const PATIENCE_MS = 90_000;

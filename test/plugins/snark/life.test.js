import { readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { Fault } from '../../../plugins/snark/torrent/fault.ts';
import { initialLife, isPaused, isRunning } from '../../../plugins/snark/torrent/life.ts';
import { QUICK_CHECK, transition } from '../../../plugins/snark/torrent/life.ts';

const CHECKS = {
  quick: QUICK_CHECK,
  'quick-accepting-some-loss': { everything: false, acceptLoss: 'some' },
  full: { everything: true, acceptLoss: 'some' },
  'full-accepting-all-loss': { everything: true, acceptLoss: 'all' },
};
const FAULTS = Object.fromEntries(
  ['error', 'missing', 'low-space'].map((kind) => [kind, new Fault(kind, kind)]),
);

/** Reads `idle`, `checking CHECK > NEXT`, `failed FAULT > NEXT` or `ended LAST`. */
function lifeOf(text) {
  const [state, detail, , next] = text.split(' ');
  if (state === 'ended') return { state, last: lifeOf(text.slice('ended '.length)) };
  if (state === 'checking') return { state, check: CHECKS[detail], next: lifeOf(next) };
  return state === 'failed' ? { state, fault: FAULTS[detail], next: lifeOf(next) } : { state };
}

const plain = ['pause', 'resume', 'recheck', 'reach-goal', 'dequeue', 'wake', 'sleep', 'recover'];
const EVENTS = {
  ...Object.fromEntries([...plain, 'end', 'restore'].map((type) => [type, { type }])),
  'admit idle': { type: 'admit', as: 'idle' },
  'admit active': { type: 'admit', as: 'active' },
  check: { type: 'check', check: CHECKS.quick },
  'checked quick': { type: 'checked', check: CHECKS.quick },
  'checked full': { type: 'checked', check: CHECKS.full },
  fail: { type: 'fail', fault: FAULTS.error },
  rediagnose: { type: 'rediagnose', fault: FAULTS.missing },
};

/**
 * For each state, where each event leads. `end` leads from every state to `ended`, and is added
 * below. An event that a row does not name must leave that state as it is.
 */
const TABLE = {
  paused: {
    resume: 'checking quick > queued',
    recheck: 'checking full > paused',
    check: 'checking quick > paused',
    fail: 'failed error > paused',
  },
  queued: {
    pause: 'paused',
    resume: 'checking quick > queued',
    recheck: 'checking full > queued',
    check: 'checking quick > queued',
    'admit idle': 'idle',
    'admit active': 'active',
    fail: 'failed error > queued',
  },
  idle: {
    pause: 'paused',
    'reach-goal': 'paused',
    recheck: 'checking full > idle',
    check: 'checking quick > idle',
    dequeue: 'queued',
    wake: 'active',
    fail: 'failed error > queued',
  },
  active: {
    pause: 'paused',
    'reach-goal': 'paused',
    recheck: 'checking full > active',
    check: 'checking quick > active',
    dequeue: 'queued',
    sleep: 'idle',
    fail: 'failed error > queued',
  },
  'checking full > paused': {
    pause: 'paused',
    resume: 'checking full > queued',
    'checked full': 'paused',
    fail: 'failed error > paused',
  },
  'checking quick > queued': {
    pause: 'paused',
    recheck: 'checking full > queued',
    'checked quick': 'queued',
    'admit idle': 'checking quick > idle',
    'admit active': 'checking quick > active',
    fail: 'failed error > queued',
  },
  'checking quick > idle': {
    pause: 'paused',
    'reach-goal': 'checking quick > paused',
    recheck: 'checking full > idle',
    'checked quick': 'idle',
    dequeue: 'checking quick > queued',
    wake: 'checking quick > active',
    fail: 'failed error > queued',
  },
  'checking full > active': {
    pause: 'paused',
    'reach-goal': 'checking full > paused',
    'checked full': 'active',
    dequeue: 'checking full > queued',
    sleep: 'checking full > idle',
    fail: 'failed error > queued',
  },
  'failed error > queued': {
    pause: 'failed error > paused',
    resume: 'checking quick > queued',
    recheck: 'checking full > queued',
    recover: 'checking quick > queued',
    rediagnose: 'failed missing > queued',
  },
  'failed error > paused': {
    resume: 'checking quick > queued',
    recheck: 'checking full > paused',
    recover: 'checking quick > paused',
    rediagnose: 'failed missing > paused',
  },
  'failed missing > queued': {
    pause: 'failed missing > paused',
    resume: 'checking quick-accepting-some-loss > queued',
    recheck: 'checking full-accepting-all-loss > queued',
    recover: 'checking quick > queued',
  },
  'failed low-space > queued': {
    pause: 'paused',
    resume: 'checking quick > queued',
    recheck: 'checking full > queued',
    recover: 'checking quick > queued',
    rediagnose: 'failed missing > queued',
  },
  'ended active': { restore: 'active', fail: 'ended failed error > queued' },
  'ended failed missing > paused': { restore: 'failed missing > paused' },
};
for (const [from, row] of Object.entries(TABLE))
  if (!from.startsWith('ended')) row.end = `ended ${from}`;

describe.each(Object.entries(TABLE))('from %s', (from, row) => {
  const cases = Object.keys(EVENTS).map((name) => [name, row[name] ?? from]);
  test.each(cases)('%s leads to %s', (name, to) => {
    const life = Object.freeze(lifeOf(from));
    expect(transition(life, EVENTS[name])).toStrictEqual(lifeOf(to));
  });
});

test.each([
  ['paused', true, false],
  ['queued', false, false],
  ['idle', false, true],
  ['active', false, true],
  ['checking full > paused', true, false],
  ['checking quick > idle', false, true],
  ['failed error > paused', true, false],
  ['failed low-space > queued', false, false],
  ['ended active', false, false],
  ['ended failed missing > paused', true, false],
])('%s is saved as paused: %s, and has a place in the queue: %s', (text, paused, running) => {
  expect([isPaused(lifeOf(text)), isRunning(lifeOf(text))]).toEqual([paused, running]);
});

test('a torrent starts as paused or queued', () => {
  expect([initialLife(true), initialLife(false)]).toEqual([lifeOf('paused'), lifeOf('queued')]);
});

test('the architecture page draws exactly the changes of state that the table has', () => {
  const page = readFileSync(new URL('../../../docs/architecture.md', import.meta.url), 'utf8');
  const drawn = [...page.matchAll(/^ +(\w+) --> (\w+): (.+)$/gm)].flatMap(([, from, to, events]) =>
    events.split(', ').map((event) => `${from} ${event} ${to}`),
  );
  const tabled = Object.entries(TABLE).flatMap(([from, row]) =>
    Object.entries(row).map(([name, to]) => [
      lifeOf(from).state,
      EVENTS[name].type,
      lifeOf(to).state,
    ]),
  );
  // The page describes `ended` in words, since it has an arrow to and from every state.
  const changes = tabled.filter(([from, , to]) => from !== to && ![from, to].includes('ended'));
  expect(new Set(drawn)).toEqual(new Set(changes.map((change) => change.join(' '))));
});

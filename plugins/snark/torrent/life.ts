// A torrent's life cycle: its states, the events that move it between them, and nothing else.
// `transition` does no I/O. The Runner sends the events, and then opens or closes the torrent's
// data, peers and searches to match. docs/architecture.md draws the states.
import type { Fault } from './fault.js';

/** How much of the data a check reads, and how it treats missing files. */
export interface Check {
  /** Hash every piece, and not only those of files that have changed. */
  readonly everything: boolean;
  /**
   * Which lost files are downloaded again instead of waited for. With `some`, the torrent still
   * waits if all have gone, since that is more likely an unmounted drive than a deletion.
   */
  readonly acceptLoss: 'none' | 'some' | 'all';
}

export const QUICK_CHECK: Check = { everything: false, acceptLoss: 'none' };

/** The torrent has no place in the queue, and is unknown to its swarm. */
type Stopped = { readonly state: 'paused' } | { readonly state: 'queued' };

/**
 * The torrent has a place in the queue, and searches for peers. An active one also has its data
 * open and a coordinator. An idle one has let go of both until a peer turns up.
 */
type Running = { readonly state: 'idle' } | { readonly state: 'active' };

type NotEnded =
  | Stopped
  | Running
  | { readonly state: 'checking'; readonly check: Check; readonly next: Stopped | Running }
  | { readonly state: 'failed'; readonly fault: Fault; readonly next: Stopped };

/** An `ended` torrent is being removed, or its session has stopped. */
export type Life = NotEnded | { readonly state: 'ended'; readonly last: NotEnded };

export type LifeEvent =
  /** The user's commands. */
  | { readonly type: 'pause' | 'resume' | 'recheck' }
  /** A seed has uploaded enough. Unlike `pause`, this lets a check that is due run first. */
  | { readonly type: 'reach-goal' }
  /** The queue starts or stops the torrent. A seed with nobody to dial starts as idle. */
  | { readonly type: 'admit'; readonly as: Running['state'] }
  | { readonly type: 'dequeue' }
  /** A peer or a reader needs the data, or nobody has for a while. */
  | { readonly type: 'wake' | 'sleep' }
  /** `check`: the data may differ from the record. `checked`: the two have been compared. */
  | { readonly type: 'check' | 'checked'; readonly check: Check }
  /** `rediagnose` replaces a failed torrent's fault with a better explanation. */
  | { readonly type: 'fail' | 'rediagnose'; readonly fault: Fault }
  /** The cause of the fault has gone. */
  | { readonly type: 'recover' }
  /** `restore` takes back an `end`, when a removal has failed. */
  | { readonly type: 'end' | 'restore' };

// These are shared, so that the life of an idle torrent takes no memory.
const PAUSED = { state: 'paused' } as const;
const QUEUED = { state: 'queued' } as const;
const RUNNING = { idle: { state: 'idle' }, active: { state: 'active' } } as const;

export const initialLife = (paused: boolean): Life => (paused ? PAUSED : QUEUED);

/** Returns the life after the event. An event that means nothing in a state leaves it as it is. */
export function transition(life: Life, event: LifeEvent): Life {
  if (life.state !== 'ended')
    return event.type === 'end' ? { state: 'ended', last: life } : whileNotEnded(life, event);
  if (event.type === 'restore') return life.last;
  // Closing the data can still fail, and the user must be told.
  return event.type === 'fail' ? { state: 'ended', last: whileNotEnded(life.last, event) } : life;
}

function whileNotEnded(life: NotEnded, event: LifeEvent): NotEnded {
  if (life.state === 'failed') return whileFailed(life, event);
  const now = life.state === 'checking' ? life.next : life;
  const due = life.state === 'checking' ? life.check : undefined;
  const becoming = (next: Stopped | Running): NotEnded => (due ? checking(due, next) : next);
  switch (event.type) {
    case 'pause':
      return PAUSED;
    case 'reach-goal':
      return isRunning(now) ? becoming(PAUSED) : life;
    case 'resume':
      return isRunning(now) ? life : checking(due ?? QUICK_CHECK, QUEUED);
    case 'recheck':
      return checking({ everything: true, acceptLoss: 'some' }, now);
    case 'check':
      return checking(due ?? event.check, now);
    case 'checked':
      // A recheck that was asked for during this check is still due.
      return event.check === due ? now : life;
    case 'admit':
      return now.state === 'queued' ? becoming(RUNNING[event.as]) : life;
    case 'dequeue':
      return isRunning(now) ? becoming(QUEUED) : life;
    case 'wake':
      return isRunning(now) ? becoming(RUNNING.active) : life;
    case 'sleep':
      return isRunning(now) ? becoming(RUNNING.idle) : life;
    case 'fail':
      return {
        state: 'failed',
        fault: event.fault,
        next: now.state === 'paused' ? PAUSED : QUEUED,
      };
    default:
      return life;
  }
}

function whileFailed(life: Extract<Life, { state: 'failed' }>, event: LifeEvent): NotEnded {
  // Missing files are downloaded again only if the user has already been told that they are
  // missing.
  const isMissing = life.fault.kind === 'missing';
  switch (event.type) {
    case 'pause':
      // Low space already shows as paused, but resumes by itself. The user's pause must prevent
      // that.
      return life.fault.kind === 'low-space' ? PAUSED : { ...life, next: PAUSED };
    case 'resume':
      return checking({ everything: false, acceptLoss: isMissing ? 'some' : 'none' }, QUEUED);
    case 'recheck':
      return checking({ everything: true, acceptLoss: isMissing ? 'all' : 'some' }, life.next);
    case 'recover':
      return checking(QUICK_CHECK, life.next);
    case 'rediagnose':
      return { ...life, fault: event.fault };
    default:
      return life;
  }
}

const checking = (check: Check, next: Stopped | Running): NotEnded => ({
  state: 'checking',
  check,
  next,
});

/** The state that the torrent is in, or will be in once its check is over. */
export const stateAfterCheck = (life: Life): Exclude<Life['state'], 'checking'> =>
  life.state === 'checking' ? life.next.state : life.state;

/** Whether the torrent is paused, or will be once its check or its fault is over. This is saved. */
export function isPaused(life: Life): boolean {
  if (life.state === 'ended') return isPaused(life.last);
  return ('next' in life ? life.next : life).state === 'paused';
}

/** Whether the torrent has a place in the queue. It keeps that place during a check. */
export function isRunning(life: Life): boolean {
  const state = stateAfterCheck(life);
  return state === 'idle' || state === 'active';
}

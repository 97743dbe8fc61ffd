import { describeError, errorCode } from '../../../core/api/index.js';
import { RequestError } from '../api/session.js';
import type { TorrentState } from '../api/status.js';

const DISK_FULL = ['ENOSPC', 'EDQUOT'];
/** The errors that a drive gives while it is unplugged, being remounted or unreachable. */
const TRANSIENT_CODES = ['EIO', 'ENOENT', 'ENODEV', 'ENXIO', 'ENOTCONN', 'ESTALE', 'EHOSTDOWN'];

/** The kinds of fault, and the state that users see for each. */
const STATES = {
  missing: 'missing',
  'low-space': 'paused',
  'disk-full': 'error',
  'no-storage': 'error',
  error: 'error',
} as const;

export const isAbort = (error: unknown): boolean =>
  error instanceof Error && error.name === 'AbortError';

/** The plugin that stores the torrents' data is not running. */
export class NoStorage extends RequestError {
  constructor(name: string) {
    const advice = 'see snark.storage and plugins.config';
    super('unavailable', `no running plugin provides "${name}" storage; ${advice}`);
  }
}

interface FaultDetails {
  /** The mount point of the torrent's drive, if the fault is that it is not mounted. */
  mountPoint?: string | undefined;
  /** The target folder of a move that has failed and is still to be made. */
  movingTo?: string;
  /** The cause may go away by itself, so the work is retried. */
  transient?: boolean;
}

/** Why a torrent has stopped by itself. */
export class Fault extends Error {
  readonly mountPoint: string | undefined;
  readonly movingTo: string | undefined;
  readonly transient: boolean;

  constructor(
    /** `low-space`, `missing` and `no-storage` clear by themselves once their cause has gone. */
    readonly kind: keyof typeof STATES,
    message: string,
    { mountPoint, movingTo, transient = false }: FaultDetails = {},
  ) {
    super(message);
    this.mountPoint = mountPoint;
    this.movingTo = movingTo;
    this.transient = transient;
  }

  get state(): TorrentState {
    return STATES[this.kind];
  }

  static from(error: unknown): Fault {
    if (error instanceof Fault) return error;
    if (error instanceof NoStorage) return new Fault('no-storage', error.message);
    const code = errorCode(error) ?? '';
    const kind = DISK_FULL.includes(code) ? 'disk-full' : 'error';
    return new Fault(kind, describeError(error), { transient: TRANSIENT_CODES.includes(code) });
  }

  static ofMove(dir: string, cause: unknown): Fault {
    const { kind, message, mountPoint } = Fault.from(cause);
    const text = `it cannot be moved to ${dir}: ${message}`;
    return new Fault(kind, text, { mountPoint, movingTo: dir });
  }
}

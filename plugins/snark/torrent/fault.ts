import { describeError, errorCode } from '../../../core/api/index.js';
import { RequestError } from '../api/session.js';
import type { TorrentState } from '../api/status.js';

const DISK_FULL = ['ENOSPC', 'EDQUOT'];
/** What a drive gives while it is pulled out, mounted again or out of reach. */
const MAY_PASS = ['EIO', 'ENOENT', 'ENODEV', 'ENXIO', 'ENOTCONN', 'ESTALE', 'EHOSTDOWN'];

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
  /** The drive that belongs here is not mounted. */
  mountPoint?: string | undefined;
  /** A move to this folder has failed, and is still owed. */
  movingTo?: string;
  /** The same work may well succeed later. */
  mayPass?: boolean;
}

/** Why a torrent has stopped by itself. */
export class Fault extends Error {
  readonly mountPoint: string | undefined;
  readonly movingTo: string | undefined;
  readonly mayPass: boolean;

  constructor(
    /** `low-space`, `missing` and `no-storage` clear by themselves once their cause has gone. */
    readonly kind: keyof typeof STATES,
    message: string,
    { mountPoint, movingTo, mayPass = false }: FaultDetails = {},
  ) {
    super(message);
    this.mountPoint = mountPoint;
    this.movingTo = movingTo;
    this.mayPass = mayPass;
  }

  get state(): TorrentState {
    return STATES[this.kind];
  }

  static from(error: unknown): Fault {
    if (error instanceof Fault) return error;
    if (error instanceof NoStorage) return new Fault('no-storage', error.message);
    const code = errorCode(error) ?? '';
    const kind = DISK_FULL.includes(code) ? 'disk-full' : 'error';
    return new Fault(kind, describeError(error), { mayPass: MAY_PASS.includes(code) });
  }

  static ofMove(dir: string, cause: unknown): Fault {
    const { kind, message, mountPoint } = Fault.from(cause);
    const text = `it cannot be moved to ${dir}: ${message}`;
    return new Fault(kind, text, { mountPoint, movingTo: dir });
  }
}

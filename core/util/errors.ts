import { constants } from 'node:os';

const SYSTEM_ERRORS: Record<string, string> = {
  EACCES: 'permission denied',
  EADDRINUSE: 'the port is already in use',
  EADDRNOTAVAIL: 'the address is not available',
  EAI_AGAIN: 'the name could not be looked up',
  ECONNREFUSED: 'connection refused',
  ECONNRESET: 'connection reset',
  EDQUOT: 'the disk quota is used up',
  EEXIST: 'a file is in the way',
  EFBIG: 'the file is too large for this filesystem',
  EHOSTUNREACH: 'host unreachable',
  EIO: 'input/output error',
  EISDIR: 'it is a folder',
  ELOOP: 'it is a symbolic link',
  EMFILE: 'too many open files',
  ENAMETOOLONG: 'the path is too long',
  ENETUNREACH: 'network unreachable',
  ENOENT: 'no such file or folder',
  ENOSPC: 'the disk is full',
  ENOTDIR: 'a file stands where a folder should be',
  ENOTFOUND: 'no such host',
  EPERM: 'operation not permitted',
  EPIPE: 'connection closed',
  EROFS: 'the filesystem is read-only',
  ETIMEDOUT: 'timed out',
};

/** Node 20 has no name for a used-up quota, and calls it "Unknown system error -122". */
function ownCode(error: Error): string | undefined {
  if ('errno' in error && error.errno === -constants.errno.EDQUOT) return 'EDQUOT';
  return 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

/** The system's code for an error or for what caused it, such as `ENOENT`. */
export function errorCode(error: unknown): string | undefined {
  if (!(error instanceof Error)) return undefined;
  return ownCode(error) ?? errorCode(error.cause);
}

/** Whether a write failed for lack of bytes, inodes or quota. */
export function isDiskFull(error: unknown): boolean {
  return ['ENOSPC', 'EDQUOT'].includes(errorCode(error) ?? '');
}

/** Describes an error in plain words, without system codes or a stack. */
export function describeError(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  return SYSTEM_ERRORS[ownCode(error) ?? ''] ?? error.message;
}

/** Puts the thing that failed in front of the cause: `cannot read a.txt: permission denied`. */
export function failure(what: string, cause: unknown): Error {
  return new Error(`${what}: ${describeError(cause)}`, { cause });
}

export function asError(thrown: unknown): Error {
  return thrown instanceof Error ? thrown : new Error(String(thrown));
}

/** For `.catch()`: turns "no such file" into undefined and lets every other error through. */
export function ifMissing(error: unknown): undefined {
  const code = errorCode(error);
  if (code === 'ENOENT' || code === 'ENOTDIR') return undefined;
  throw error;
}

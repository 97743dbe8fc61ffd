// Response headers for a torrent's files. The files are untrusted and are served from the console's
// origin, so the browser must never run one: a script could use the user's login.
import { basename, extname } from 'node:path/posix';

/**
 * The types that a browser displays without running scripts. Other types are sent as attachments.
 */
const DISPLAYABLE_TYPES = new Map<string, string>(
  Object.entries({
    'video/mp4': 'mp4 m4v',
    'video/webm': 'webm',
    'video/x-matroska': 'mkv',
    'video/quicktime': 'mov',
    'video/x-msvideo': 'avi',
    'video/mp2t': 'ts m2ts',
    'video/mpeg': 'mpg mpeg',
    'video/ogg': 'ogv',
    'audio/mpeg': 'mp3',
    'audio/mp4': 'm4a m4b',
    'audio/aac': 'aac',
    'audio/flac': 'flac',
    'audio/ogg': 'ogg oga opus',
    'audio/wav': 'wav',
    'image/jpeg': 'jpg jpeg',
    'image/png': 'png',
    'image/gif': 'gif',
    'image/webp': 'webp',
    'image/avif': 'avif',
    'text/vtt': 'vtt',
    'text/plain; charset=utf-8': 'txt nfo srt md log cue',
  }).flatMap(([type, names]) => names.split(' ').map((name) => [`.${name}`, type] as const)),
);

/** Builds a Content-Disposition header (RFC 6266). */
export function disposition(kind: 'inline' | 'attachment', name: string): string {
  const escape = (char: string): string => `%${char.charCodeAt(0).toString(16).padStart(2, '0')}`;
  const plain = name.replace(/[^\x20-\x7e]|["\\%]/g, '_');
  const utf8 = Buffer.from(name)
    .toString('latin1')
    .replace(/[^\w.-]/g, escape);
  return `${kind}; filename="${plain}"; filename*=UTF-8''${utf8}`;
}

export function mediaHeaders(path: string, download: boolean): Record<string, string> {
  const type = DISPLAYABLE_TYPES.get(extname(path).toLowerCase());
  // Video and audio get no sandbox, because it would stop the browser's player from fetching the
  // file.
  const policy = /^(video|audio)\//.test(type ?? '') ? "media-src 'self'" : 'sandbox';
  return {
    'Content-Type': type ?? 'application/octet-stream',
    'Content-Disposition': disposition(type && !download ? 'inline' : 'attachment', basename(path)),
    'Content-Security-Policy': `default-src 'none'; ${policy}`,
  };
}

import { service } from '../../../core/api/index.js';
import type { Metainfo } from '../../snark/api/index.js';

export interface MakeOptions {
  /** v1 when left out. */
  format?: Metainfo['format'];
  /** Chosen from the size of the data when left out. */
  pieceBytes?: number;
  trackers?: readonly (readonly string[])[];
  webSeeds?: readonly string[];
  comment?: string;
  private?: boolean;
  /** A file to leave out, such as the .torrent being written. */
  exclude?: string;
  signal?: AbortSignal;
  onProgress?: (hashedBytes: number, totalBytes: number) => void;
  /** Receives warnings, such as for each file that is left out. */
  onNotice?: (message: string) => void;
}

export interface TorrentMaker {
  /** Makes a torrent of a file or folder. */
  make(path: string, options?: MakeOptions): Promise<Metainfo>;
}
export const TorrentMaker = service<TorrentMaker>('storage.TorrentMaker');

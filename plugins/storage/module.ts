import { ContainerModule } from 'inversify';
import { Lifecycle } from '../../core/api/index.js';
import { StorageProvider } from '../snark/api/index.js';
import { TorrentMaker } from './api/index.js';
import { DiskWorkers } from './workers.js';
import { FileTorrentMaker } from './maker.js';
import { FileStorageProvider } from './provider.js';

export { settings } from './settings.js';

export default new ContainerModule(({ bind }) => {
  bind(DiskWorkers).toSelf();
  bind(Lifecycle).toService(DiskWorkers);
  bind(StorageProvider).to(FileStorageProvider);
  bind(TorrentMaker).to(FileTorrentMaker);
});

import {
  ContainerModule,
  formatBytes,
  setting,
  Settings,
  StorageProvider,
  swarmHash,
} from 'boojum/api';
import { MemoryStorage } from './memory-storage.js';

export const settings = {
  limit: setting.bytes('memory.limit', {
    default: '1G',
    live: true,
    help: 'The most that all torrents together may hold.',
  }),
};

/** @param {Settings} config @returns {StorageProvider} */
function memoryProvider(config) {
  /**
   * Keyed by info-hash. An entry stays after `close`, since snark also closes idle torrents.
   * @type {Map<string, MemoryStorage>}
   */
  const torrents = new Map();
  const usedBytes = () => [...torrents.values()].reduce((sum, each) => sum + each.reservedBytes, 0);
  const freeBytes = () => Math.max(0, config.get(settings.limit) - usedBytes());

  /** @param {number} bytes */
  function reserve(bytes) {
    if (bytes <= freeBytes()) return;
    throw new Error(
      `it needs ${formatBytes(bytes)}, and ${formatBytes(freeBytes())} is free; raise memory.limit`,
    );
  }

  return {
    name: 'memory',
    async open({ metainfo }) {
      const key = swarmHash(metainfo);
      const storage =
        torrents.get(key) ?? new MemoryStorage(metainfo, reserve, () => torrents.delete(key));
      torrents.set(key, storage);
      return storage;
    },
    space: async () => ({ free: freeBytes(), total: config.get(settings.limit) }),
  };
}

export default new ContainerModule(({ bind }) => {
  bind(StorageProvider).toDynamicValue((container) => memoryProvider(container.get(Settings)));
});

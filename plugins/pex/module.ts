import { ContainerModule, PeerSource, Scheduler, WireExtension } from 'boojum/api';
import { I2P_PEX, UT_PEX } from './dialects.js';
import { PexExtension } from './extension.js';
import { PexSource } from './source.js';

export default new ContainerModule(({ bind }) => {
  bind(PexSource).toSelf();
  bind(PeerSource).toService(PexSource);
  for (const dialect of [UT_PEX, I2P_PEX]) {
    bind(WireExtension).toResolvedValue(
      (scheduler: Scheduler, source: PexSource) => new PexExtension(scheduler, source, dialect),
      [Scheduler, PexSource],
    );
  }
});

import type { ExtensionPoint, Extensions, Logger, Scheduler } from '../../../core/api/index.js';
import type { PluginContext, Saver, Setting, Settings } from '../../../core/api/index.js';
import { ChokePolicy, PiecePolicy } from '../api/policies.js';
import { settings } from '../settings.js';
import { rarestFirst } from '../swarm/rarest-first.js';
import { ConnectionCounts, type SwarmLimits, type SwarmServices } from '../swarm/services.js';
import { BandwidthQueue } from '../swarm/bandwidth.js';
import { titForTat } from '../swarm/tit-for-tat.js';
import { UploadSlots } from '../swarm/upload-slots.js';
import { BufferPool, WriteCache } from '../swarm/write-cache.js';

export interface SessionInputs {
  config: Settings;
  scheduler: Scheduler;
  extensions: Extensions;
  log: Logger;
  context: PluginContext;
  saver: Saver;
}

/** Reads the settings once, so that handling a block needs no look-up. */
export function createSwarmServices(
  { config, scheduler, extensions, log }: SessionInputs,
  limits: SwarmLimits,
  payloadTotals: SwarmServices['payloadTotals'],
): SwarmServices {
  function policy<P extends { name: string }>(
    point: ExtensionPoint<P>,
    choice: Setting<string>,
    builtIn: P,
  ): () => P {
    const name = config.get(choice);
    const find = (): P | undefined => extensions.all(point).find((each) => each.name === name);
    let warned = false;
    return () => {
      const chosen = find();
      if (!chosen && !warned) {
        log.error(`${choice.key} is "${name}", which no plugin provides; using ${builtIn.name}`);
      }
      warned = !chosen;
      return chosen ?? builtIn;
    };
  }

  return {
    scheduler,
    extensions,
    log,
    random: Math.random,
    cache: new WriteCache(new BufferPool(), config.get(settings.writeCache)),
    limits,
    payloadTotals,
    slots: new UploadSlots(limits, scheduler),
    bandwidthQueues: { up: new BandwidthQueue(scheduler), down: new BandwidthQueue(scheduler) },
    connections: new ConnectionCounts(),
    piecePolicy: policy(PiecePolicy, settings.piecePolicy, rarestFirst),
    chokePolicy: policy(ChokePolicy, settings.chokePolicy, titForTat),
  };
}

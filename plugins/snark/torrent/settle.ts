// Makes a torrent match its state: opens or closes its data, its peers and its searches, and
// finishes a download that is complete. The Runner calls `settle` after each of its steps.
import { Fault, isAbort } from './fault.js';
import { stateAfterCheck, type Life } from './life.js';
import type { OpenData } from './open-data.js';
import { placementOf } from './record.js';
import type { Runner } from './runner.js';

/** The state can change during any wait, so it is read anew each time. */
const is = (runner: Runner, state: Life['state']): boolean =>
  stateAfterCheck(runner.life) === state;

export async function settle(runner: Runner): Promise<void> {
  const { swarm, listener } = runner;
  const diagnose = (error: unknown): Promise<void> => runner.diagnose(error);
  await advance(runner).catch(diagnose);
  if (!runner.running) {
    await swarm.disconnect();
    const lastAnnounces = swarm.endSearch();
    if (lastAnnounces) listener.background(lastAnnounces);
  }
  if (!needsOpenData(runner)) await runner.unload().catch(diagnose);
  runner.publishState();
  if (runner.unsaved && !runner.ended && !swarm.connected) await runner.saveProgress();
}

/** Finishes an interrupted move, or moves a completed download to its final folder. */
export async function finishPendingMove(runner: Runner): Promise<void> {
  const { record } = runner;
  try {
    if (record.moveTo) await runner.mover.finishMove(record.moveTo);
    else await runner.move({ ...placementOf(record), location: record.dir });
  } catch (error) {
    if (isAbort(error) || runner.ended) throw error;
    const cause = (await runner.data.findMissingDrive().catch(() => undefined)) ?? error;
    throw Fault.ofMove((record.moveTo ?? record).dir, cause);
  }
}

function needsOpenData(runner: Runner): boolean {
  // A stopped torrent stays open for readers of the pieces that it has.
  const isStopped = is(runner, 'paused') || is(runner, 'queued');
  return isStopped ? runner.hasReaders && !runner.record.writing : is(runner, 'active');
}

async function advance(runner: Runner): Promise<void> {
  const { record, data, swarm, host } = runner;
  if (is(runner, 'ended') || is(runner, 'failed')) return;
  if (record.moveTo) await finishPendingMove(runner);
  if (runner.life.state === 'checking') await runner.load();
  if (is(runner, 'queued') && runner.listener.admits()) runner.admit();
  if (!runner.running) return;
  if (is(runner, 'active')) await connect(runner);
  if (data.open && record.left === 0 && !record.lacksLayers) await finish(runner, data.open);
  if (is(runner, 'active') || (is(runner, 'idle') && !host.restoring)) swarm.search();
}

/** Gives the torrent a coordinator, with the metainfo and the data if they are available yet. */
async function connect(runner: Runner): Promise<void> {
  const { record, data, swarm } = runner;
  if (swarm.transferring || (swarm.connected && record.fileCount === 0)) return;
  if (swarm.metainfo && data.open && record.lacksLayers) return;
  await runner.load();
  const { open } = data;
  const ready = record.lacksLayers ? undefined : open;
  if (ready) await data.prepare(ready);
  if (ready && record.left > 0) await runner.beginWriting();
  if (!runner.running) return;
  swarm.connect(open?.metainfo, ready);
  if (runner.hasReaders) runner.applyPriorities();
}

/** Flushes a completed download, moves it to its final folder and makes it a seed. */
async function finish(runner: Runner, open: OpenData): Promise<void> {
  const { record, swarm, host } = runner;
  if (record.phase === 'finished' && !open.touched) return;
  const wasDownloading = record.phase === 'downloading';
  const isComplete = wasDownloading && open.touched && open.have.complete;
  await open.finish();
  await runner.data.saveLayers();
  await open.checkpoint();
  if (await open.hasChanged()) {
    await runner.reload();
    return advance(runner);
  }
  if (isComplete) swarm.announceCompleted();
  runner.markUnsaved();
  if (record.phase === 'finished' || record.left > 0) return;
  if (record.location !== record.dir) {
    await finishPendingMove(runner);
    await connect(runner);
  }
  record.finishedAt =
    (wasDownloading ? null : record.finishedAt) ?? host.services.scheduler.wallTime();
  const lastUploadAt = host.uptimeMs();
  Object.assign(record, { phase: 'finished', writing: false, edited: [], lastUploadAt });
  swarm.rememberPeers();
  // A torrent that was complete when added has no peers yet, so it goes idle at once.
  const hasPeers = swarm.peers.size + swarm.knownAddresses > 0;
  if (!wasDownloading && !hasPeers && !runner.hasReaders) runner.send({ type: 'sleep' });
  runner.publishState();
  await runner.saveProgress();
  if (wasDownloading) runner.listener.emit({ type: 'finished' });
}

import { asError, type Logger, type Scheduler, type Timer } from '../../../core/api/index.js';
import type { UtpConnection } from './connection.js';

export interface StepperHost {
  scheduler: Scheduler;
  log: Logger;
  /** Runs a task once the datagrams that are waiting have been read: `setImmediate`. */
  defer: (task: () => void) => void;
}

interface Alarm {
  timer: Timer;
  at: number;
}

/** Calls each connection's `step` at its deadline, and once per event loop turn if it asks. */
export class Stepper {
  private awake = new Set<UtpConnection>();
  private readonly alarms = new Map<UtpConnection, Alarm>();

  constructor(private readonly host: StepperHost) {}

  wake(connection: UtpConnection): void {
    if (this.awake.size === 0) this.host.defer(this.run);
    this.awake.add(connection);
  }

  readonly run = (): void => {
    const { awake } = this;
    this.awake = new Set();
    for (const connection of awake) {
      try {
        this.setAlarm(connection, connection.step());
      } catch (error) {
        this.host.log.error('the user of a uTP connection failed', error);
        connection.abort(asError(error));
        this.wake(connection);
      }
    }
  };

  /** Deadlines move with every packet, so a timer is only moved earlier, and may fire early. */
  private setAlarm(connection: UtpConnection, at: number): void {
    const { scheduler } = this.host;
    const alarm = this.alarms.get(connection);
    if (at === Infinity) {
      alarm?.timer.cancel();
      this.alarms.delete(connection);
    } else if (!alarm) {
      const timer = scheduler.after(at - scheduler.now(), () => this.wake(connection));
      this.alarms.set(connection, { timer, at });
    } else if (at < alarm.at || !alarm.timer.pending) {
      alarm.at = at;
      alarm.timer.force(at - scheduler.now());
    }
  }
}

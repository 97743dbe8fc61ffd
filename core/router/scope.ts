import type { Disposable } from '../api/disposable.js';

/**
 * Disposables that are disposed together, newest first. If one throws, the rest are still disposed.
 */
export class Scope implements Disposable {
  private readonly members = new Set<Disposable>();
  private isDisposed = false;

  constructor(private readonly onError: (error: unknown) => void) {}

  /**
   * Returns a handle that disposes the member early. A member added to a disposed scope is disposed
   * at once.
   */
  add(member: Disposable): Disposable {
    this.members.add(member);
    if (this.isDisposed) void this.end(member);
    return { dispose: () => this.end(member) };
  }

  async dispose(): Promise<void> {
    this.isDisposed = true;
    for (const member of [...this.members].reverse()) await this.end(member);
  }

  private async end(member: Disposable): Promise<void> {
    if (!this.members.delete(member)) return;
    try {
      await member.dispose();
    } catch (error) {
      this.onError(error);
    }
  }
}

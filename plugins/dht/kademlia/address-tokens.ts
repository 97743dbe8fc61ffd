import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import type { Scheduler } from '../../../core/api/index.js';

const TOKEN_BYTES = 8;

/**
 * Tokens that prove that a host receives packets at its address. They are HMACs, so none is stored.
 * A token is valid for at least one period and at most two.
 */
export class AddressTokens {
  private readonly secret = randomBytes(32);

  constructor(
    private readonly periodMs: number,
    private readonly clock: Pick<Scheduler, 'now'>,
  ) {}

  issue(host: string): Buffer {
    return this.token(host, 0);
  }

  accepts(host: string, token: Buffer): boolean {
    const matches = (age: number): boolean => timingSafeEqual(token, this.token(host, age));
    return token.length === TOKEN_BYTES && (matches(0) || matches(1));
  }

  private token(host: string, age: number): Buffer {
    const period = Math.floor(this.clock.now() / this.periodMs) - age;
    const digest = createHmac('sha256', this.secret).update(`${period} ${host}`).digest();
    return digest.subarray(0, TOKEN_BYTES);
  }
}

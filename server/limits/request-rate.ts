import { RateLimiterMemory, RateLimiterRes } from "rate-limiter-flexible";
import { theLimit, type Limits } from "../../model/definitions/limits.js";
import { RetryLater } from "../../runtime/errors.js";
import { clientOf, type Session } from "../auth/authenticator.js";

type RateName = "requestsPerSecond" | "adminRequestsPerSecond";

/** Counts each client's requests to this node. An operation on a WebSocket is one too. */
export class RequestRate {
  readonly #limits: Limits;
  readonly #limiters: Readonly<Record<RateName, RateLimiterMemory>>;

  constructor(limits: Limits) {
    const limiter = (name: RateName) => new RateLimiterMemory({ points: limits[name], duration: 1 });
    this.#limits = limits;
    this.#limiters = {
      requestsPerSecond: limiter("requestsPerSecond"),
      adminRequestsPerSecond: limiter("adminRequestsPerSecond"),
    };
  }

  /** Rejects past the limit. A request without a session is one whose credential was refused. */
  async count(address: string, session?: Session): Promise<void> {
    const name = session?.caller.has("admin") ? "adminRequestsPerSecond" : "requestsPerSecond";
    try {
      await this.#limiters[name].consume(clientOf(session, address));
    } catch (error) {
      if (!(error instanceof RateLimiterRes)) throw error;
      throw new RetryLater("RATE_LIMITED", `This client is over ${theLimit(this.#limits, name)}.`, 1);
    }
  }
}

// Preloaded into each measured process, to answer the benchmark's questions about it.
import { Session } from "node:inspector/promises";

const session = new Session();

const answers = {
  /** Resident memory at its peak, in megabytes. */
  memory: () => process.resourceUsage().maxRSS / 1024,

  /** The same, now. */
  resident: () => process.memoryUsage.rss() / 2 ** 20,

  /** So far, in seconds. */
  cpu: () => (process.cpuUsage().user + process.cpuUsage().system) / 1e6,

  async startProfile() {
    session.connect();
    await session.post("Profiler.enable");
    await session.post("Profiler.start");
  },

  /** Of the main thread. */
  async stopProfile() {
    const { profile } = await session.post("Profiler.stop");
    session.disconnect();
    return profile;
  },
};

process.on("message", async (question) => process.send({ answer: await answers[question]() }));
process.channel?.unref();

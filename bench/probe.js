// Preloaded into each measured process, to answer the benchmark's questions about it.
import { Session } from "node:inspector/promises";
import { isMainThread } from "node:worker_threads";

const session = new Session();
/** By the inspector's id for each: its name. */
const workers = new Map();
const replies = new Map();
let lastId = 0;

session.on("NodeWorker.attachedToWorker", ({ params: { sessionId, workerInfo } }) => {
  const name = workerInfo.title.replace(/^\[.*?\] ?/, "");
  if (name !== "") workers.set(sessionId, name);
});
session.on("NodeWorker.receivedMessageFromWorker", ({ params }) => {
  const { id, result } = JSON.parse(params.message);
  replies.get(id)?.(result);
});

/** Gives each thread's name and reply. */
async function askAll(method) {
  const ofWorkers = [...workers].map(async ([sessionId, name]) => {
    const reply = new Promise((resolve) => replies.set(++lastId, resolve));
    await session.post("NodeWorker.sendMessageToWorker", {
      sessionId,
      message: JSON.stringify({ id: lastId, method }),
    });
    return [name, await reply];
  });
  return [["serving", await session.post(method)], ...(await Promise.all(ofWorkers))];
}

const answers = {
  /** Resident memory at its peak, in megabytes. */
  memory: () => process.resourceUsage().maxRSS / 1024,

  /** The same, now. */
  resident: () => process.memoryUsage.rss() / 2 ** 20,

  /** So far, in seconds. */
  cpu: () => (process.cpuUsage().user + process.cpuUsage().system) / 1e6,

  async startProfile() {
    session.connect();
    await session.post("NodeWorker.enable", { waitForDebuggerOnStart: false });
    await new Promise((resolve) => setTimeout(resolve, 50)); // The workers announce themselves.
    await askAll("Profiler.enable");
    await askAll("Profiler.start");
  },

  /** Of each thread that has a name. */
  async stopProfile() {
    const profiles = await askAll("Profiler.stop");
    session.disconnect();
    workers.clear();
    return profiles;
  },
};

if (isMainThread) {
  process.on("message", async (question) => process.send({ answer: await answers[question]() }));
  process.channel?.unref();
}

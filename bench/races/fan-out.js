// One update to many subscribers, against peer C and a bare broadcast.
import { setTimeout as sleep } from "node:timers/promises";
import { ingest, post, TOP_TEN } from "../client.js";
import { brackishWith } from "../contestants.js";
import { startPeer } from "../processes.js";
import { medians } from "../statistics.js";
import { Audience } from "../subscribers.js";

const BY_PREFIX = `subscription ($prefix: String, $first: Int) {
  hashtags(where: { hashtag: { startsWith: $prefix } }, first: $first) { nodes { hashtag tweets } } }`;

const resultWith = (nodes) => JSON.stringify({ data: { hashtags: { nodes } } });

export async function* fanOut(setting) {
  const ours = await brackishWith(setting.events, setting.folder);
  // Started again, so that its peak memory is not that of loading.
  await ours.stop().then(ours.start);
  yield* await alike(ours, setting);
  yield await varied(ours, setting);
  await ours.stop();
}

async function alike(ours, { scale, rounds, profile }) {
  const [bare, c] = [await startPeer("bare-ws"), await startPeer("graphql-ws")];
  const [size, payloads] = [Math.ceil(5000 * scale), [{ query: `subscription ${TOP_TEN}` }]];
  let result = resultWith(ours.dataset.topTen());
  const publishTo = ({ url }) => post(url, "application/json", result);
  await Promise.all([bare, c].map(publishTo));
  const [oursEmptyMb, bareEmptyMb] = await Promise.all([ours, bare].map((server) => server.probe("memory")));
  const audiences = new Map();
  for (const server of [ours, bare, c]) {
    audiences.set(server, await Audience.gather(server.url, { size, payloads, results: [result] }));
  }

  // Brackish's time includes storing and counting the event. The peers are handed the result.
  const updateOurs = () => {
    const event = ours.dataset.take(1, [ours.dataset.topTen()[0].hashtag]);
    result = resultWith(ours.dataset.topTen());
    return audiences.get(ours).untilAllHave([result], () => ingest(ours.url, event));
  };
  const update = (peer) => () => audiences.get(peer).untilAllHave([result], () => publishTo(peer));
  const [oursMs, bareMs, cMs] = await medians(4 * rounds, updateOurs, update(bare), update(c));
  const [oursMb, bareMb, cMb] = await Promise.all([ours, bare, c].map((server) => server.probe("memory")));

  await profile("like subscribers", ours, () => medians(4 * rounds, updateOurs));
  for (const audience of audiences.values()) audience.leave();
  await Promise.all([bare.stop(), c.stop()]);
  const [time, memory] = [
    `One update to ${size.toLocaleString("en")} like subscribers (ms)`,
    "Peak memory with them (MB)",
  ];
  return [
    { work: time, ours: oursMs, peer: ["bare ws", bareMs], atMost: 1.25 },
    { work: time, ours: oursMs, peer: ["C", cMs] },
    { work: memory, ours: oursMb, peer: ["bare ws", bareMb], atMost: 2 },
    { work: memory, ours: oursMb, peer: ["C", cMb] },
    { work: "Peak memory before they came (MB)", ours: oursEmptyMb, peer: ["bare ws", bareEmptyMb] },
  ];
}

/** The 25 leading tags as prefixes, in four lengths of page. One post with all those tags changes every result. */
async function varied(ours, { scale, rounds, profile }) {
  const { url, dataset } = ours;
  const prefixes = dataset.ranking().flatMap(({ hashtag }, rank) => (rank < 25 ? hashtag : []));
  const questions = prefixes.flatMap((prefix) => [5, 10, 15, 20].map((first) => ({ prefix, first })));
  const results = () => {
    const ranking = dataset.ranking();
    const matching = new Map(prefixes.map((each) => [each, ranking.filter(({ hashtag }) => hashtag.startsWith(each))]));
    return questions.map(({ prefix, first }) => resultWith(matching.get(prefix).slice(0, first)));
  };
  const [size, payloads] = [
    2 * Math.ceil(10_000 * scale),
    questions.map((variables) => ({ query: BY_PREFIX, variables })),
  ];
  // Two to a socket, since a process may often open no more than 20,000 files.
  const audience = await Audience.gather(url, { size, perSocket: 2, payloads, results: results() });

  const eachSecond = async () => {
    const updates = Array.from({ length: 4 * rounds }, () => [dataset.take(1, prefixes), results()]);
    const timings = [];
    for (const [event, expected] of updates) {
      const [ms] = await Promise.all([audience.untilAllHave(expected, () => ingest(url, event)), sleep(1000 * scale)]);
      timings.push(ms);
    }
    return Math.max(...timings);
  };
  const slowest = await eachSecond();
  await profile("subscribers of 100 queries", ours, eachSecond);
  audience.leave();
  const work = `${size.toLocaleString("en")} subscribers of 100 queries, slowest update (ms)`;
  return { work, ours: slowest, peer: ["one second", 1000], atMost: 1 };
}

import { expect, test } from "vitest";
import { nodeWith } from "./node.js";
import { fakeX, xPost } from "./services.js";

const OURS = "brackish:tweets";

async function following(rules, tags) {
  const x = await fakeX(rules);
  const node = nodeWith({ x: { address: x.address, tags } });
  void node.start();
  return { x, node };
}

test("changes only its own rules, and takes only the posts of its tags", async () => {
  const others = [
    { id: "1", value: "cats" },
    { id: "2", value: "#dogs", tag: "brackish:pets" },
    { id: "3", value: "#shared", tag: "marketing" },
  ];
  const ours = [
    { id: "4", value: "#kept", tag: OURS },
    { id: "5", value: "#dropped", tag: OURS },
  ];
  const { x, node } = await following([...others, ...ours], ["kept", "#New", "new", "shared"]);
  const connection = await x.connection(0);
  expect(x.changes).toEqual([{ delete: { ids: ["5"] } }, { add: [{ value: "#new", tag: OURS }] }]);
  for (const [n, { id, tag, value }] of x.rules.entries()) connection.send(xPost(n + 1, value, { id, tag }));
  await node.holds("#shared", "#kept", "#new");
  await node.stop();
  expect(await node.status()).toMatchObject({ accepted: 3, skipped: 2 });

  void node.start();
  await node.connected(2);
  expect(x.changes).toHaveLength(2);
});

test("without tags changes no rule, asks for the fields that views need, and says who it is", async () => {
  const { x } = await following([{ id: "1", value: "#old", tag: OURS }]);
  const { url, headers } = await x.connection(0);
  expect(x.changes).toEqual([]);
  expect(url.searchParams.get("tweet.fields").split(",")).toEqual(
    expect.arrayContaining(["created_at", "entities", "lang", "note_tweet"]),
  );
  expect(headers["user-agent"]).toMatch(/^brackish\/\d/);
});

test.each([
  [undefined, /has no rules, so its stream would be empty/],
  [["good", "invalid"], /X turned down a rule.*#invalid/],
])("does not connect with the tags %j, since posts would be missing", async (tags, problem) => {
  const { x, node } = await following([], tags);
  await node.said(problem);
  expect(x.connections).toEqual([]);
});

test("hangs up on a notice that the stream is over, and not on any other", async () => {
  const { x, node } = await following();
  const first = await x.connection(0);
  first.send(JSON.stringify({ errors: [{ title: "Something new" }] }));
  first.send(xPost(1, "still here"));
  first.send(JSON.stringify({ errors: [{ disconnect_type: "UpstreamOperationalDisconnect", detail: "Deploying." }] }));
  expect(await node.backOff()).toBe(0);
  await node.said(/X ended the stream with UpstreamOperationalDisconnect: Deploying/);
  await node.holds("still here");
  (await x.connection(1)).send(JSON.stringify({ connection_issue: "TooManyConnections" }));
  expect(await node.backOff()).toBe(60_000);
});

test("follows no redirect", async () => {
  const [x, elsewhere] = [await fakeX(), await fakeX()];
  x.refusals.push({ status: 307, headers: { location: `${elsewhere.address}/2/tweets/search/stream` } });
  const node = nodeWith({ x: { address: x.address } });
  void node.start();
  await node.said(/answered 307 for \/2\/tweets\/search\/stream; check the address/);
  expect(elsewhere.connections).toEqual([]);
});

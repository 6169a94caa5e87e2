import { expect, test } from "vitest";
import { compile } from "../../../config/compile.js";
import { startInProcess } from "../../support/in-process.js";

const fields = { n: { type: "integer" }, m: { type: "integer" } };
const sumOf = (field) => ({ measures: { total: { op: "sum", field } } });
const streams = {
  left: { id: "id", fields, views: { leftN: sumOf("n"), leftM: sumOf("m") } },
  right: { id: "id", fields, views: { rightN: sumOf("n") } },
};

test("each stream has its own counts, and a view warns only of what is set aside in its own fields", async () => {
  const { pipeline, context, result } = await startInProcess(undefined, { model: compile({ streams }) });
  let id = 0;
  async function store(stream, ...events) {
    const stored = events.map((event) => ({ id: String(++id), json: JSON.stringify({ id, ...event }) }));
    await context.store.master.append(stream, stored);
    await pipeline.catchUp();
  }
  const [good, bad] = [
    { n: 1, m: 1 },
    { n: "many", m: 1 },
  ];
  await store("left", good, good, bad);
  await store("right", good);
  await pipeline.refresh(false);
  await store("left", good, bad, bad);
  await store("right", good, good, good, good);

  async function stateOf(view) {
    const { data, extensions } = await result(`{ ${view} { freshness { batchEvents realtimeEvents setAside } } }`);
    return [...Object.values(data[view].freshness), extensions?.warnings.map(({ message }) => /\d+/.exec(message)[0])];
  }
  expect(await stateOf("leftN")).toEqual([2, 1, 3, ["3"]]);
  expect(await stateOf("leftM")).toEqual([2, 1, 3, undefined]);
  expect(await stateOf("rightN")).toEqual([1, 4, 0, undefined]);
  const { snapshot } = pipeline.serving;
  expect([snapshot.markOf("left").length, snapshot.originsOf("right").length]).toEqual([3, 3]);
  expect([snapshot.setAsideCauseOf("left"), snapshot.setAsideCauseOf("right")]).toEqual([
    expect.stringContaining("many"),
    undefined,
  ]);
});

test("a version that was set aside is taken back as just what it had counted for", async () => {
  const { pipeline, context, result } = await startInProcess({ ...streams.left, mutable: true });
  const ask = async () => {
    const { data, extensions } = await result(
      "{ leftN { nodes { total } } leftM { nodes { total } freshness { setAside } } }",
    );
    const totals = [data.leftN, data.leftM].map(({ nodes }) => nodes[0].total);
    return [...totals, data.leftM.freshness.setAside, extensions?.warnings.length];
  };
  const versions = [
    [{ n: 2, m: 3 }, [2, 3, 0, undefined]],
    [{ n: "many", m: 5 }, [null, 5, 1, 1]],
    [{ n: 7, m: 11 }, [7, 11, 0, undefined]],
  ];
  for (const [place, [event, expected]] of versions.entries()) {
    await context.store.master.append("events", [
      { id: "1", tag: `v${place}`, json: JSON.stringify({ id: 1, ...event }) },
    ]);
    await pipeline.catchUp();
    expect(await ask()).toEqual(expected);
    await pipeline.refresh(false);
    expect(await ask()).toEqual(expected);
  }
});

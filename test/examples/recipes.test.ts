import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { startInProcess } from "../support/in-process.js";

const page = readFileSync(new URL("../../docs/recipes.md", import.meta.url), "utf8");

/** Each has its question, and its blocks of code by language. */
const recipes = page
  .split(/^## /m)
  .slice(1)
  .map((section) => [
    section.slice(0, section.indexOf("\n")),
    Object.fromEntries([...section.matchAll(/^```(\w+)\n(.*?)^```$/gms)].map(([, language, code]) => [language, code])),
  ]);

test.each(recipes)("docs/recipes.md answers: %s", async (_, { ts, jsonl, graphql, json }) => {
  const [stream] = Object.values(new Function(`return { ${ts} }`)());
  const service = await startInProcess(stream);
  expect(service.context.model.warnings).toEqual([]);
  const events = jsonl.trim().split("\n");
  expect((await service.send(events.map((line) => JSON.parse(line)))).rejected).toEqual([]);

  const nodesOf = (data) => Object.values(data)[0].nodes;
  expect(nodesOf(await service.data(graphql))).toEqual(JSON.parse(json));
  const next = await service.subscribe(graphql.replace("query", "subscription"));
  expect(nodesOf(await next())).toEqual(JSON.parse(json));
});

test("the page's list leads to every recipe", () => {
  const anchors = recipes.map(([question]) => question.toLowerCase().replace(/[,?]/g, "").replaceAll(" ", "-"));
  expect([...page.matchAll(/\]\(#(.*?)\)/g)].map(([, anchor]) => anchor)).toEqual(anchors);
});

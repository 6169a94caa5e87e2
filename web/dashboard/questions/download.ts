import type { Client } from "graphql-ws";
import { csvRecord } from "../../../runtime/csv.js";
import { formatNumber } from "../format.js";
import { ask, type Answer } from "../service/answers.js";
import { pageQueryOf, type Node, type Page } from "./operations.js";
import { dimensionsOf, type Question } from "./question.js";

const MOST_ROWS = 100_000;

/** By which Excel knows UTF-8. */
const BYTE_ORDER_MARK = "\uFEFF";

/** Every row that meets a chart's filters, not only those drawn, with all of the view's measures. */
export async function csvOf(client: Client, question: Question): Promise<Answer<string>> {
  const nodes: Node[] = [];
  for (let after: string | null = null, more = true; more;) {
    const answer: Answer<{ page: Page }> = await ask(client, pageQueryOf(question, after));
    if (answer.failure) return answer;
    const page: Page = answer.data.page;
    nodes.push(...page.nodes);
    after = page.pageInfo.endCursor;
    more = page.pageInfo.hasNextPage;
    if (more && nodes.length >= MOST_ROWS) {
      const message = `There are over ${formatNumber(MOST_ROWS)} rows. Filter them, or use "brackish query".`;
      return { failure: { code: undefined, message } };
    }
  }
  const { shape, measure, view } = question;
  const rankOf = (node: Node): number => Number(node[measure.name] ?? -Number.MAX_VALUE);
  if (shape === "ranking") nodes.sort((a, b) => rankOf(b) - rankOf(a));
  const names = [...dimensionsOf(question), ...view.measures].map(({ name }) => name);
  const records = [names, ...nodes.map((node) => names.map((name) => node[name]?.toString() ?? null))];
  return { data: BYTE_ORDER_MARK + records.map((cells) => `${csvRecord(cells)}\r\n`).join("") };
}

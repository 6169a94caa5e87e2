import { useAnswer, type Answer } from "../service/answers.js";
import { timeOf } from "../service/catalog.js";
import type { Choices } from "./choices.js";
import { edgeOf, identityOf, leadersSubscriptionOf, type Page } from "./operations.js";
import { questionOf, type Question } from "./question.js";
import type { Extent } from "./windows.js";

const RANKING_EDGES_EVERY_MS = 60_000;

/** The question is undefined until the view's extent in time is known, and for lines, the keys that get one. */
export function useQuestion(choices: Choices): { question?: Question; extent?: Extent } {
  const first = useEdge(choices, "ASC");
  const last = useEdge(choices, "DESC");
  // If these fail, so will the chart's own subscription, which shows why.
  const [from, to] = [first, last].map((answer) => answer?.data?.edge.nodes[0]?.time);
  const extent = from && to ? { from: Date.parse(from), to: Date.parse(to) } : undefined;
  const isKnown = choices.view.time === null || (first && last);
  return { question: useLeaders(isKnown ? questionOf(choices, extent, Date.now()) : undefined), extent };
}

function useLeaders(question: Question | undefined): Question | undefined {
  const answer = useAnswer<{ leaders: Page }>(
    question?.shape === "lines" ? leadersSubscriptionOf(question) : undefined,
  );
  if (question?.shape !== "lines") return question;
  // Not by rank, so that a line keeps its colour, and the chart its subscription, when two change places.
  const leaders = answer?.data?.leaders.nodes.toSorted((a, b) =>
    identityOf(a, question.keys).localeCompare(identityOf(b, question.keys)),
  );
  return answer && { ...question, leaders };
}

interface Edge {
  readonly edge: { readonly nodes: readonly { readonly time: string | null }[] };
}

/** The grain of a series must follow its extent at once. For other charts it costs a scan, and matters less. */
function useEdge(choices: Choices, direction: "ASC" | "DESC"): Answer<Edge> | undefined {
  const time = timeOf(choices.view);
  const live = choices.shape === "series";
  const operation = time && `${live ? "subscription" : "query"} Edge ${edgeOf(choices, time, direction)}`;
  return useAnswer(operation, live ? undefined : RANKING_EDGES_EVERY_MS);
}

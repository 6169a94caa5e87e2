import type { Row } from "../../model/definitions/model.js";
import { countWhile } from "../../runtime/arrays.js";
import type { Budget } from "../budget/budget.js";
import { leadingRows } from "./leaders.js";
import { firstOfGroups, type PerGroup } from "./per-group.js";
import type { Answer } from "./question.js";
import type { Contest, Ranking } from "./ranking.js";
import { countRows, selectRows } from "./select.js";

/** How an answer's rows are listed: in which order, and how many of each group. */
export class Listing {
  readonly ranking: Ranking;
  readonly #perGroup: PerGroup | undefined;

  constructor(ranking: Ranking, perGroup: PerGroup | undefined) {
    this.ranking = ranking;
    this.#perGroup = perGroup;
  }

  /** Rows of the ranking's view. `after` is exclusive. */
  async page(answer: Answer, after: Row | undefined, limit: number, budget: Budget): Promise<readonly Row[]> {
    const { order, comparisons } = this.ranking;
    if (this.#perGroup) {
      const rows = await firstOfGroups(await this.#contestOf(answer, budget), this.#perGroup);
      const start = after ? countWhile(rows, (row) => order.compare(row, after) <= 0) : 0;
      return rows.slice(start, start + limit);
    }
    if (comparisons.length > 0) return leadingRows(await this.#contestOf(answer, budget), after, limit);
    return selectRows(answer.overlay, { where: answer.where, order, after, limit }, budget);
  }

  async count(answer: Answer, budget: Budget): Promise<number> {
    if (!this.#perGroup) return countRows(answer.overlay, answer.where, budget);
    return (await firstOfGroups(await this.#contestOf(answer, budget), this.#perGroup)).length;
  }

  async #contestOf(answer: Answer, budget: Budget): Promise<Contest> {
    return { set: answer, ranking: this.ranking, basis: await answer.basisFor(this.ranking.comparisons), budget };
  }
}

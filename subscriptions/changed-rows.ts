import { changedRows } from "../layers/query/changes.js";
import type { View } from "../model/definitions/model.js";
import { questionOf, type QuestionArgs } from "../resolvers/arguments.js";
import { Reading } from "../resolvers/reading.js";
import { nodeOf } from "../resolvers/views.js";
import type { Operation, Signature } from "../schema/declare.js";
import { readings, type SubscriptionContext } from "./readings.js";
import { stoppable } from "./stoppable.js";

interface ChangesArgs extends Pick<QuestionArgs, "where" | "groupBy" | "grain" | "timeZone"> {
  readonly initial?: boolean | null;
}

/** Compares each answer with the last one sent, so a slow subscriber gets every changed key once, at its newest. */
export function changesOf(view: View, signature: Signature): Operation<SubscriptionContext, ChangesArgs, object[]> {
  return {
    ...signature,
    kind: "subscription",
    needs: { rowsOf: view },
    subscribe(args, context) {
      const { pipeline, caller } = context;
      const { clock } = pipeline.context;
      const question = questionOf(view, args, caller, clock.now());
      return stoppable(async function* (stopped) {
        let sent = args.initial ? undefined : (await new Reading(pipeline, caller).answer(question)).overlay;
        for await (const reading of readings(context, stopped, question)) {
          const { overlay, where } = await reading.answer(question);
          if (overlay === sent) continue;
          for await (const rows of changedRows(sent, overlay, where, () => reading.budget))
            yield rows.map((row) => nodeOf(question.rollUp, row));
          sent = overlay;
        }
      });
    },
    resolve: (_args, _context, nodes) => nodes,
  };
}

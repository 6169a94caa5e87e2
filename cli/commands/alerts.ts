import { randomUUID } from "node:crypto";
import { webhookOf } from "../../layers/outbound/webhook.js";
import { Question } from "../../layers/query/question.js";
import { objectOf } from "../../model/rows/row-object.js";
import { emptyRow } from "../../model/rows/rows.js";
import { systemClock } from "../../runtime/clock.js";
import { badInput, reasonOf, show } from "../../runtime/errors.js";
import { loadModel } from "../options/load-config.js";
import { print } from "../output/terminal.js";

const SAMPLES = { string: "sample", integer: 0, number: 0, boolean: false };

/** It needs only the config and the secret, so it works beside a running service. */
export async function testAlertCommand(name: string, options: { config?: string }): Promise<void> {
  const { alerts } = await loadModel(options.config);
  const alert = alerts.find((each) => each.name === name);
  if (!alert) {
    const known = alerts.length > 0 ? `The alerts are: ${alerts.map((each) => each.name).join(", ")}.` : "It has none.";
    throw badInput(`The config has no alert ${show(name)}. ${known}`);
  }
  const at = systemClock.now();
  const { view } = new Question(alert.view, alert.question, at).rollUp;
  const key = view.dimensions.map(({ type }) => (type === "time" ? at : SAMPLES[type]));
  const row = JSON.stringify(objectOf(view, emptyRow(view, key)));
  const send = webhookOf(alert, systemClock, { test: true });
  await send({ id: `msg_${randomUUID()}`, type: "alert.firing", at, row }, new AbortController().signal).catch(
    (error: unknown) => Promise.reject(badInput(`The sample was not delivered: ${reasonOf(error)}.`)),
  );
  print(`The receiver took a sample of ${name}, with the row ${row}`);
}

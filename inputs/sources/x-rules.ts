import { z } from "zod";
import { SourceFailure } from "./failure.js";
import { requestJson, type Call } from "./http.js";

const ruleShape = z.object({ id: z.string(), value: z.string(), tag: z.string().nullish() });
type Rule = z.infer<typeof ruleShape>;

const replyShape = z.object({
  data: z.array(ruleShape).default([]),
  meta: z.object({ next_token: z.string().optional() }),
  errors: z.array(z.unknown()).default([]),
});

/** Whether a post that matched this rule belongs in the stream. */
export type RuleFilter = (rule: { readonly id?: unknown; readonly tag?: unknown }) => boolean;

/**
 * Makes the app have a rule for each hashtag. Rules belong to the app, which other programs may use too, so only those
 * with the label are ever deleted. X refuses a second rule with the same text, so another's rule may stand in for ours.
 * If that one is deleted, its tag brings no posts until the source is restarted.
 */
export async function settleRules(call: Call, label: string, hashtags: readonly string[]): Promise<RuleFilter> {
  const rules = await listRules(call);
  if (hashtags.length === 0) {
    if (rules.length > 0) return () => true;
    throw new SourceFailure("refused", "the X app has no rules, so its stream would be empty. Name a tag to track");
  }

  const wanted = new Set(hashtags.map((hashtag) => `#${hashtag}`));
  // Deleting comes first, to make room under the app's limit on rules.
  const ids = rules.filter(({ tag, value }) => tag === label && !wanted.has(value)).map(({ id }) => id);
  if (ids.length > 0) await changeRules(call, { delete: { ids } });

  const standing = rules.filter(({ value }) => wanted.has(value));
  const missing = [...wanted].filter((value) => !standing.some((rule) => rule.value === value));
  if (missing.length > 0) await changeRules(call, { add: missing.map((value) => ({ value, tag: label })) });

  const standingIds = new Set<unknown>(standing.map(({ id }) => id));
  return ({ id, tag }) => tag === label || standingIds.has(id);
}

async function listRules(call: Call): Promise<Rule[]> {
  const rules: Rule[] = [];
  for (const url = new URL(call.url); ;) {
    const { data, meta } = await requestJson({ ...call, url }, replyShape);
    rules.push(...data);
    if (meta.next_token === undefined) return rules;
    url.searchParams.set("pagination_token", meta.next_token);
  }
}

/** X reports a rule that it turns down inside a successful answer. */
async function changeRules(call: Call, body: object): Promise<void> {
  const { errors } = await requestJson({ ...call, body }, replyShape.partial({ meta: true }));
  if (errors.length === 0) return;
  throw new SourceFailure("refused", `X turned down a rule; check the tags. It said: ${JSON.stringify(errors[0])}`);
}

import { Readable } from "node:stream";
import type { FastifyInstance } from "fastify";
import { type FieldNode, getArgumentValues, parseConstValue, print } from "graphql";
import { viewAsBuilt } from "../../layers/seam/generation.js";
import type { Row, View } from "../../model/definitions/model.js";
import { objectOf } from "../../model/rows/row-object.js";
import { zoneNamed } from "../../model/time/calendar.js";
import { localAt } from "../../model/time/zone-offsets.js";
import type { FieldType } from "../../model/values/value.js";
import { requestOf, type ViewArgs, type ViewRequest } from "../../resolvers/arguments.js";
import { may, permit } from "../../resolvers/permit.js";
import { Reading } from "../../resolvers/reading.js";
import { csvRecord } from "../../runtime/csv.js";
import { badInput, BrackishError, reasonOf, show } from "../../runtime/errors.js";
import { thresholds } from "../../runtime/thresholds.js";
import { enumValueOf } from "../../schema/names.js";
import type { Service } from "../service/service.js";
import { budgetRequests } from "./request-budget.js";
import { needing } from "./route-guard.js";

/** These are written as in a GraphQL query. The rest of its arguments are about pages. */
const AS_IN_GRAPHQL = ["where", "during", "orderBy", "perGroup", "fill", "cumulative"];
const TEXTS = ["timeZone", "last", "rolling"];
const WORDS = ["grain", "weekStart", "layer"];
const PARAMETERS = ["groupBy", "from", "to", ...TEXTS, ...WORDS, ...AS_IN_GRAPHQL];

type UrlParameters = Readonly<Record<string, string | string[]>>;

/** `GET /views/NAME.csv` streams the answer to a query, all of it and from one snapshot. */
export function addCsvRoute(scope: FastifyInstance, service: Service): void {
  const { pipeline } = service;
  const { model } = pipeline.context;
  const openBudget = budgetRequests(scope, service);
  const options = { ...needing("visitor"), exposeHeadRoute: false };
  scope.get<{ Params: { "*": string }; Querystring: UrlParameters }>("/views/*", options, async (request, reply) => {
    const view = model.views.find(({ name }) => `${name}.csv` === request.params["*"]);
    if (!view) {
      const known = model.views
        .filter((each) => may(request.caller, { rowsOf: each }))
        .map(({ name }) => `${name}.csv`);
      throw new BrackishError("UNKNOWN_VIEW", `There is no such view. You may read: ${known.join(", ") || "none"}.`);
    }
    permit(request.caller, { rowsOf: view });
    const args = argumentsOf(service, view, request.query);
    const reading = new Reading(pipeline, request.caller, openBudget(request, reply));
    const asked = requestOf(viewAsBuilt(reading.snapshot.generation, view), args, reading.caller, reading.now);
    const chunks = csvOf(reading, asked, args.timeZone ? zoneNamed(args.timeZone) : undefined);
    // Until the first rows are there, a failure can still have a status. Later it cuts the connection.
    const first = await chunks.next();
    const body = Readable.from(chunks, { objectMode: false });
    body.unshift(first.value);
    reading.budget.signal.addEventListener("abort", () => void (reply.raw.writableEnded || reply.raw.destroy()));
    reply.type("text/csv; charset=utf-8").header("content-disposition", `attachment; filename="${view.name}.csv"`);
    return body;
  });
}

async function* csvOf(reading: Reading, { question, listing }: ViewRequest, zone?: string): AsyncGenerator<string> {
  const { budget } = reading;
  const { view } = question.rollUp;
  const answer = await reading.answer(question);
  const held = budget.spent.bytes;
  const limit = 5 * thresholds.rowsPerStep;
  let text = `${csvRecord(view.columns.map(({ name }) => name))}\r\n`;
  for (let after: Row | undefined, isLast = false; !isLast; text = "") {
    const rows = await listing.page(answer, after, limit, budget);
    await budget.each(rows, (row) => {
      const shown = objectOf(view, row);
      const line = `${csvRecord(view.columns.map(({ name, type }) => cellText(shown[name], type, zone)))}\r\n`;
      budget.hold(line.length);
      text += line;
    });
    [after, isLast] = [rows.at(-1), rows.length < limit];
    yield text;
    budget.giveBack(budget.spent.bytes - held);
  }
}

function cellText(cell: unknown, type: FieldType, zone: string | undefined): string | null {
  if (cell === null) return null;
  if (typeof cell !== "string") return JSON.stringify(cell);
  return type === "time" && zone ? localAt(Date.parse(cell), zone).toString({ timeZoneName: "never" }) : cell;
}

/** The parameters are put to the gate as a query, so that they meet the same types and limits. */
function argumentsOf({ gate, schema }: Service, view: View, parameters: UrlParameters): ViewArgs {
  const literals = Object.entries(parameters).map(([name, text]) => [name, literalOf(view, name, text)] as const);
  const listOf = (ends: boolean): string =>
    literals.flatMap(([name, literal]) => (["from", "to"].includes(name) === ends ? `${name}: ${literal}` : [])).join();
  const during = listOf(true) && `during: { ${listOf(true)} }`;
  const admitted = gate.admit({ query: `{ ${view.name}(first: 1, ${listOf(false)} ${during}) { totalCount } }` });
  if ("errors" in admitted) throw badInput(admitted.errors.map(({ message }) => message).join(" "));
  const field = schema.getQueryType()?.getFields()[view.name];
  return field ? getArgumentValues(field, admitted.operation.selectionSet.selections[0] as FieldNode) : {};
}

function literalOf(view: View, name: string, text: string | string[]): string {
  if (!PARAMETERS.includes(name))
    throw badInput(`There is no parameter ${show(name)}. The parameters are: ${PARAMETERS.join(", ")}.`);
  if (name === "groupBy") {
    const names = [text].flat().flatMap((each) => each.split(",").filter(Boolean));
    return `[${names.map((each) => groupingOf(view, each)).join()}]`;
  }
  if (typeof text !== "string") throw badInput(`\`${name}\` is given twice.`);
  if (!WORDS.includes(name) && !AS_IN_GRAPHQL.includes(name)) return JSON.stringify(text);
  try {
    return print(parseConstValue(WORDS.includes(name) ? text.toUpperCase() : text));
  } catch (error) {
    throw badInput(`\`${name}\` must be written as in a GraphQL query. ${reasonOf(error)}`);
  }
}

function groupingOf({ dimensions }: View, name: string): string {
  const dimension = dimensions.find((each) => each.name === name || enumValueOf(each) === name);
  if (dimension) return enumValueOf(dimension);
  throw badInput(
    `\`groupBy\` names ${show(name)}. The dimensions are: ${dimensions.map((each) => each.name).join(", ")}.`,
  );
}

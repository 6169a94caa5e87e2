import {
  defaultFieldResolver,
  getNamedType,
  getNullableType,
  isIntrospectionType,
  isListType,
  isObjectType,
  Kind,
  OperationTypeNode,
  type FieldNode,
  type GraphQLFieldResolver,
  type GraphQLResolveInfo,
  type GraphQLSchema,
  type SelectionSetNode,
} from "graphql";
import type { Budget } from "../layers/budget/budget.js";
import { EVERYBODY, SLICES } from "../runtime/slice-queue.js";

/** A field of an answer, apart from its text: its slot, its name and a number, as objects and then as JSON. */
const FIELD_BYTES = 64;

/** Text is copied as the answer is put together, as it is flattened, and as it is sent. */
const TEXT_COPIES = 3;

/** What an empty object or list takes once it is parsed. */
const CONTAINER_BYTES = 64;

/** Parsing more holds other requests up. */
const LONG_TEXT = 100_000;

/** How often each field is selected beneath a list, under whatever names. */
type Repeats = ReadonlyMap<string, number>;

const repeatsOf = new WeakMap<FieldNode, Repeats>();
const unparsed = new WeakMap<object, string>();

/** A field whose value is parsed only if it is selected, and whose size is known before that. */
export function parsedWhenAsked(json: string): () => unknown {
  const atOnce = (): unknown => JSON.parse(json);
  const parse = json.length < LONG_TEXT ? atOnce : () => SLICES.wait(EVERYBODY, atOnce).then(atOnce);
  unparsed.set(parse, json);
  return parse;
}

/**
 * Makes every list of objects charge what the client has selected of it before any of that is written out. Aliases
 * multiply an answer, so its size does not follow from the rows that were read. A mutation's reply is never refused.
 */
export function chargeAnswers<Context>(
  schema: GraphQLSchema,
  budgetIn: (context: Context) => Budget | undefined,
): void {
  const charging =
    (resolve: GraphQLFieldResolver<unknown, Context>): GraphQLFieldResolver<unknown, Context> =>
    (source, args, context, info) => {
      const list = resolve(source, args, context, info);
      const budget = info.operation.operation === OperationTypeNode.MUTATION ? undefined : budgetIn(context);
      if (!budget) return list;
      return list instanceof Promise ? list.then((each) => charged(each, info, budget)) : charged(list, info, budget);
    };
  for (const type of Object.values(schema.getTypeMap()).filter(isObjectType)) {
    for (const field of isIntrospectionType(type) ? [] : Object.values(type.getFields())) {
      if (!isListType(getNullableType(field.type)) || !isObjectType(getNamedType(field.type))) continue;
      field.resolve = charging(field.resolve ?? defaultFieldResolver);
    }
  }
}

function charged(list: unknown, info: GraphQLResolveInfo, budget: Budget): unknown {
  if (!Array.isArray(list)) return list;
  let fields = 0;
  let bytes = 0;
  for (const node of info.fieldNodes) {
    for (const [name, times] of repeatsIn(node, info)) {
      fields += times * list.length;
      for (const item of list as (Record<string, unknown> | null)[]) bytes += times * bytesOfValue(item?.[name]);
    }
  }
  budget.hold(fields * FIELD_BYTES + bytes);
  return budget.step(0, fields) ? budget.pause().then((): unknown => list) : list;
}

function bytesOfValue(value: unknown): number {
  if (typeof value === "string") return TEXT_COPIES * value.length;
  if (Array.isArray(value)) return value.reduce<number>((sum, each) => sum + FIELD_BYTES + bytesOfValue(each), 0);
  const json = typeof value === "function" ? unparsed.get(value) : undefined;
  if (json === undefined) return 0;
  return (TEXT_COPIES + 1) * json.length + CONTAINER_BYTES * (occurrences("{", json) + occurrences("[", json));
}

function occurrences(character: string, text: string): number {
  let count = 0;
  for (let at = text.indexOf(character); at !== -1; at = text.indexOf(character, at + 1)) count++;
  return count;
}

function repeatsIn(list: FieldNode, { fragments }: GraphQLResolveInfo): Repeats {
  const known = repeatsOf.get(list);
  if (known) return known;
  const repeats = new Map<string, number>();
  const count = (set: SelectionSetNode | undefined): void => {
    for (const node of set?.selections ?? []) {
      if (node.kind === Kind.FIELD) repeats.set(node.name.value, (repeats.get(node.name.value) ?? 0) + 1);
      count((node.kind === Kind.FRAGMENT_SPREAD ? fragments[node.name.value] : node)?.selectionSet);
    }
  };
  count(list.selectionSet);
  repeatsOf.set(list, repeats);
  return repeats;
}

import { createRequire } from "node:module";
import { Command, InvalidArgumentError, Option } from "commander";
import type { DemoOptions } from "./commands/demo.js";
import type { ImportOptions } from "./commands/import.js";
import type { InitOptions } from "./commands/init.js";
import type { QueryOptions } from "./commands/query.js";
import type { ServeCommandOptions } from "./commands/serve.js";
import { type FollowCommandOptions, followOptions } from "./options/follow-options.js";
import {
  clientOptions,
  type ClientOptions,
  listenOptions,
  storeOptions,
  type StoreOptions,
} from "./options/options.js";

/** What a file may leave open. */
function spellingOptions(): Option[] {
  return [
    new Option("--columns <names>", "the columns of a file without a header, with commas between").argParser(
      parseNames,
    ),
    new Option("--sheet <name>", "as --table, for a workbook"),
    new Option("--encoding <name>", "for text that is not UTF-8, UTF-16 or Windows-1252, such as gbk"),
    new Option("--date-order <order>", "how the file means dates like 03/04/2025").choices(["dmy", "mdy", "ymd"]),
    new Option("--decimal-mark <mark>", "how a CSV means numbers like 1,234")
      .choices(["point", "comma"])
      .argParser(parseDecimalMark),
    new Option("--list-separator <text>", "what stands between the elements of a list in a cell"),
  ];
}

function parseNames(text: string, earlier: readonly string[] = []): string[] {
  return [...earlier, ...text.split(",").map((name) => name.trim())];
}

function parseDecimalMark(text: string): string {
  if (text === "point" || text === ".") return "point";
  if (text === "comma" || text === ",") return "comma";
  throw new InvalidArgumentError("Write point or comma.");
}

/** The commands and their help. Each command's code is loaded only when it runs, to keep start-up short. */
export function createProgram(): Command {
  const { version } = createRequire(import.meta.url)("brackish/package.json") as { version: string };
  const program = new Command("brackish")
    .description("Live, exact aggregates of an event stream, over GraphQL.")
    .version(version)
    .addHelpText("after", "\nNew here? Run `brackish demo`, and open the address that it prints.");

  const command = (usage: string, summary: string, options: Option[], ...examples: string[]): Command => {
    const added = program.command(usage).description(summary);
    for (const option of options) added.addOption(option);
    return added.addHelpText(
      "after",
      ["\nExamples:", ...examples.map((example) => `  brackish ${example}`)].join("\n"),
    );
  };

  command(
    "serve",
    "run the service",
    [
      new Option("--watch", "take the config again whenever it, or a file that it imports, is saved"),
      new Option(
        "--no-threads",
        "ingest and refresh on the thread that serves, so that the config is loaded only once",
      ),
      ...listenOptions("10m"),
      ...storeOptions(),
    ],
    "serve --watch",
    "serve --config orders.config.ts --port 8080 --refresh-every 1h",
  ).action(async (options: ServeCommandOptions) => (await import("./commands/serve.js")).serveCommand(options));

  command(
    "demo",
    "run the service on a stream of synthetic posts, or of orders that change",
    [
      ...listenOptions("30s"),
      new Option("--example <name>", "what to show").choices(["tweets", "orders"]).default("tweets"),
      new Option("--data <dir>", "keep the events, in <dir>/demo or <dir>/demo-orders (default: a temporary folder)"),
    ],
    "demo --port 4001",
    "demo --example orders",
  ).action(async (options: DemoOptions) => (await import("./commands/demo.js")).demoCommand(options));

  command(
    "init [file...]",
    "draft a config with a stream for each sample file, in any form that import reads, or for each type of document in a container",
    [
      new Option("--config <file>", "the file to write (default: brackish.config.ts)").env("BRACKISH_CONFIG"),
      new Option("--stream <name>", "the stream's name (default: from the sample's name)"),
      new Option("--table <name>", "a sheet, or a list in JSON, to make a stream of; may be repeated").argParser(
        (name, earlier: readonly string[] = []) => [...earlier, name],
      ),
      new Option(
        "--container <database/name>",
        "sample this Cosmos DB container; reads COSMOS_ENDPOINT and COSMOS_KEY",
      ),
      new Option("--force", "replace the config if there is one"),
      ...spellingOptions(),
    ],
    "init orders.csv",
    "init export.parquet --stream rides",
    "init orders.csv customers.csv",
    "init --container shop/orders",
    "init shop.xlsx --table Orders --table Customers",
  ).action(async (files: string[], options: InitOptions) =>
    (await import("./commands/init.js")).initCommand(files, options),
  );

  command(
    "import <file...>",
    "load CSV, TSV, JSON Lines, JSON, Parquet, .xlsx or an access log, plain or gzipped; - is standard input",
    [
      new Option("--stream <name>", "the stream to load into, if the config has several"),
      new Option("--table <name>", "the sheet, or the list in JSON, to load (default: a workbook's first table)"),
      ...spellingOptions(),
      new Option("--allow-missing <fields>", "fields that the file has no column for, with commas between").argParser(
        parseNames,
      ),
      new Option("--ignore-ids", "tell records apart by their content, as in a stream without ids"),
      new Option("--source <name>", "without ids: equal records from different sources each count"),
      ...clientOptions(),
    ],
    "import tweets.jsonl archive/data/tweets.js",
    "import tweets.csv --url http://127.0.0.1:4000",
  ).action(async (files: string[], options: ImportOptions) =>
    (await import("./commands/import.js")).importCommand(files, options),
  );

  command(
    "follow <source>",
    "store the live posts of x, bluesky or mastodon, until stopped",
    [...followOptions(), ...clientOptions()],
    "follow bluesky --url http://127.0.0.1:4000",
    "follow x --tag typescript --tag graphql",
    "follow mastodon --address https://mastodon.example",
  ).action(async (source: string, options: FollowCommandOptions) =>
    (await import("./commands/follow.js")).followCommand(source, options),
  );

  command(
    "query <graphql>",
    "run a query or a mutation, and print the result",
    [
      new Option("--variables <json>", "the operation's variables, as a JSON object"),
      new Option("--format <format>", "how to print the result").choices(["json", "table", "csv"]).default("json"),
      ...clientOptions(),
    ],
    "query '{ hashtags(first: 10) { nodes { hashtag tweets } } }'",
    "query '{ hashtags(first: 1000) { nodes { hashtag tweets } } }' --format csv > hashtags.csv",
  ).action(async (query: string, options: QueryOptions) =>
    (await import("./commands/query.js")).queryCommand(query, options),
  );

  command(
    "refresh",
    "bring the batch views up to date with every event so far",
    [new Option("--full", "reread the master instead of trusting the archive"), ...clientOptions()],
    "refresh --full --url http://127.0.0.1:4000",
  ).action(async (options: ClientOptions) => (await import("./commands/refresh.js")).refreshCommand(options));

  command(
    "status",
    "report the generation, and each stream's events, lag and views",
    [new Option("--json", "print JSON"), ...clientOptions()],
    "status --url http://127.0.0.1:4000",
  ).action(async (options: ClientOptions) => (await import("./commands/status.js")).statusCommand(options));

  program
    .command("alerts")
    .description("try out the config's alerts")
    .command("test <name>")
    .description("post a signed sample message to the alert's webhook")
    .addOption(new Option("--config <file>", "the config (default: brackish.config.ts)").env("BRACKISH_CONFIG"))
    .action(async (name: string, options: { config?: string }) =>
      (await import("./commands/alerts.js")).testAlertCommand(name, options),
    );

  command(
    "verify",
    "recompute every view from the master and compare; exits with 1 on a difference",
    clientOptions(),
    "verify",
  ).action(async (options: ClientOptions) => (await import("./commands/verify.js")).verifyCommand(options));

  command(
    "delete <id...>",
    "remove records of a mutable stream from every view",
    [new Option("--stream <name>", "the stream, if the config has several"), ...clientOptions()],
    "delete 1201 1202 --url http://127.0.0.1:4000",
  ).action(async (ids: string[], options: ClientOptions) =>
    (await import("./commands/delete.js")).deleteCommand(ids, options),
  );

  command(
    "doctor",
    "test what Brackish assumes of Cosmos DB on your account, in a throwaway container",
    [new Option("--container <database/name>", "also see, by reading only, if this one can show its deletes")],
    "doctor > report.txt",
  ).action(async (options: { container?: string }) =>
    (await import("./commands/doctor.js")).doctorCommand(version, options),
  );

  command(
    "erase <id...>",
    "remove events from the master, the archive and every view",
    [new Option("--stream <name>", "the stream, if the config has several"), ...clientOptions()],
    "erase 1201 1202 --url http://127.0.0.1:4000",
  ).action(async (ids: string[], options: ClientOptions) =>
    (await import("./commands/erase.js")).eraseCommand(ids, options),
  );

  command(
    "backup <file>",
    "copy the embedded store to a new file, also while it is being served",
    clientOptions(),
    "backup monday.db",
  ).action(async (file: string, options: ClientOptions) =>
    (await import("./commands/backup.js")).backupCommand(file, options),
  );

  command(
    "restore <file>",
    "make a new data folder of a backup",
    storeOptions(),
    "restore monday.db --data restored",
  ).action(async (file: string, options: StoreOptions) =>
    (await import("./commands/backup.js")).restoreCommand(file, options),
  );

  command("recover", "make a lost database again from the archive", storeOptions(), "recover --data .brackish").action(
    async (options: StoreOptions) => (await import("./commands/backup.js")).recoverCommand(options),
  );

  command(
    "schema",
    "print the GraphQL schema",
    [new Option("--subgraph", "as an Apollo Federation 2 subgraph, for composing"), ...clientOptions()],
    "schema > schema.graphql",
  ).action(async (options: ClientOptions & { subgraph?: boolean }) =>
    (await import("./commands/schema.js")).schemaCommand(options),
  );

  return program;
}

/**
 * The folders from the bottom up, as CONTRIBUTING.md maps them. A file may import only from its own folder and
 * from those before it, so no import points up and no folders form a circle.
 */
const FOLDERS = [
  "runtime",
  "model/values",
  "model/time",
  "model/measures",
  "model/definitions",
  "model/rows",
  "model/events",
  "model/sql",
  "layers/store",
  "layers/store/sqlite",
  "layers/store/cosmos/client",
  "layers/store/cosmos/feed",
  "layers/store/cosmos/master",
  "layers/store/cosmos",
  "layers/store/cosmos/doctor",
  "layers/context",
  "layers/budget",
  "layers/seam",
  "layers/runs",
  "layers/records",
  "layers/master",
  "layers/archive",
  "layers/forgetting",
  "layers/speed",
  "layers/steps",
  "layers/serving",
  "layers/events",
  "layers/scans",
  "layers/query",
  "layers/outbound",
  "layers/verify",
  "layers/batch",
  "layers/batch/tasks",
  "layers/batch/spark",
  "layers/cluster",
  "config",
  "inputs/cells",
  "inputs/csv",
  "inputs/files",
  "inputs/imports",
  "inputs/draft",
  "inputs/sources",
  "pipeline",
  "schema",
  "resolvers",
  "subscriptions",
  "server/auth",
  "server/limits",
  "server/graphql",
  "server/service",
  "server/http",
  "server/sockets",
  "server",
  "",
  "presets/tweets",
  "cli/output",
  "cli/options",
  "cli/executor",
  "cli/threads",
  "cli/clients",
  "cli/demo",
  "cli/init",
  "cli/commands",
  "cli",
];

const filesIn = (folders) => folders.map((folder) => `^${folder && `${folder}/`}[^/]+\\.ts$`);
const rule = (name, from, to) => ({ name, severity: "error", from, to });

const OUTSIDE_THE_SERVICE = "^(bench|dist|examples|scripts|test|web)/|^[^/]+\\.js$";
const SERVER_PACKAGES = "node_modules/(graphql|type-graphql|graphql-ws|@apollo|fastify|ws)/";

export default {
  forbidden: [
    ...FOLDERS.slice(0, -1).map((folder, index) =>
      rule("imports-point-down", { path: filesIn([folder]) }, { path: filesIn(FOLDERS.slice(index + 1)) }),
    ),
    rule("no-circle-between-files", {}, { circular: true }),
    rule("folder-is-on-the-map", {}, { path: "\\.ts$", pathNot: [...filesIn(FOLDERS), "node_modules"] }),
    rule("layers-know-no-server", { path: "^(runtime|model|layers)/" }, { path: SERVER_PACKAGES }),
    rule(
      "layers-know-only-the-port",
      { path: "^(layers|resolvers|subscriptions)/", pathNot: "^layers/store/" },
      { path: "^layers/store/(sqlite|cosmos)/" },
    ),
    rule(
      "presets-use-the-public-api",
      { path: "^presets/" },
      { pathNot: "^(presets/|index\\.ts$)|node_modules", dependencyTypesNot: ["core"] },
    ),
  ],
  options: { exclude: OUTSIDE_THE_SERVICE, doNotFollow: "node_modules", tsPreCompilationDeps: true },
};

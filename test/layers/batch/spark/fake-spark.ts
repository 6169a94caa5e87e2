import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { delimiter, join } from "node:path";
import { scratch } from "../../../support/scratch.js";

/** A Spark whose `spark-submit` is a shell script. It finds its folder in `$home`, and can call `report JSON`. Its arguments and properties are kept. */
export function installed(script) {
  const home = scratch();
  const prelude = `#!/bin/sh
    home=$(dirname "$0")/..
    printf '%s\\n' "$@" > "$home/arguments"
    cp "$6" "$home/properties"
    target=\${9#file:}
    report() { printf '%s' "$1" > "$target"; }\n`;
  for (const folder of ["bin", "conf"]) mkdirSync(join(home, folder));
  writeFileSync(join(home, "bin", "spark-submit"), prelude + script, { mode: 0o755 });
  const read = (name) => readFileSync(join(home, name), "utf8");
  return { home, read, env: { PATH: join(home, "bin") + delimiter + process.env.PATH, SPARK_HOME: home } };
}

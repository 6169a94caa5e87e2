import { reasonOf, show } from "../runtime/errors.js";
import type { ConfigProblem } from "./shape.js";

/** A path in the config, and the list that problems found there go to. */
export class Place {
  readonly path: string;
  readonly problems: ConfigProblem[];

  constructor(path: string, problems: ConfigProblem[]) {
    this.path = path;
    this.problems = problems;
  }

  in(key: string): Place {
    return new Place(this.path ? `${this.path}.${key}` : key, this.problems);
  }

  /** Compiles each named entry. One that throws is reported at its own path and left out. */
  each<In, Out>(
    entries: Readonly<Record<string, In>> | undefined,
    compileEntry: (name: string, entry: In, index: number, place: Place) => Out,
  ): Out[] {
    const names = Object.keys(entries ?? {});
    return Object.entries(entries ?? {}).flatMap(([name, entry], index) => {
      const place = this.in(name);
      const compiled = place.attempt(() => {
        checkName(name, names.slice(0, index));
        return compileEntry(name, entry, index, place);
      });
      return compiled === undefined ? [] : [compiled];
    });
  }

  /** Reports what the step throws as a problem at this path. */
  attempt<Out>(step: () => Out): Out | undefined {
    try {
      return step();
    } catch (error) {
      this.problems.push({ path: this.path, message: reasonOf(error) });
      return undefined;
    }
  }
}

/** Names become GraphQL fields, SQL columns, folder names and object keys, so they must suit all four. */
function checkName(name: string, earlier: readonly string[]): void {
  if (!/^[A-Za-z]\w{0,99}$/.test(name)) {
    throw new Error(`${show(name)} is no name; start with a letter, and use up to 100 letters, digits and underscores`);
  }
  if (name in Object.prototype) throw new Error("every JavaScript object has this name already; choose another");
  const twin = earlier.find((other) => other.toLowerCase() === name.toLowerCase());
  if (twin) throw new Error(`differs from "${twin}" only in case; rename one of them`);
}

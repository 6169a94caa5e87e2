import { existsSync, readdirSync, readFileSync, realpathSync, statSync } from "node:fs";
import { isBuiltin } from "node:module";
import { dirname, join, resolve } from "node:path";
import { z } from "zod";

/** The text after `from`, `import` or `require`. It may match in a comment too, where it names no file. */
const SPECIFIER = /(?:\bfrom|\bimport\s*\(?|(?:\brequire|\))\s*\()\s*["']([^"'\n]+)["']/g;

const EXTENSIONS = [".ts", ".js", ".mts", ".mjs", ".cts", ".cjs", ".tsx", ".json"];

/** What no program loads. */
const BALLAST = /^\.|^node_modules$|\.(?:map|md|d\.[cm]?ts)$/;

const dependencies = z.record(z.string(), z.unknown()).catch({});
const manifestShape = z.object({ dependencies, optionalDependencies: dependencies, peerDependencies: dependencies });

/**
 * The files that some modules need in order to load elsewhere: those that they import, and whole packages. It reads
 * import statements, so it misses a name that is computed. Every path is absolute and real.
 */
export class Imports {
  readonly files = new Set<string>();
  /** The symbolic links through which a file or a package is found, each with its target. */
  readonly links = new Map<string, string>();
  readonly #packages = new Set<string>();

  /** `ownFolder` is a package of which only the files that are imported count. Without it, no package counts. */
  constructor(ownFolder?: string) {
    if (ownFolder !== undefined) this.#packages.add(ownFolder);
  }

  /** Adds a module and all that it imports. Returns the text of each new file that is not in a package. */
  addModule(file: string, follows: (file: string) => boolean = () => true): Map<string, string> {
    const texts = new Map<string, string>();
    const waiting = [file];
    for (const found of waiting) {
      const path = this.#real(found);
      if (this.files.has(path) || !follows(path)) continue;
      const text = readFileSync(path, "utf8");
      const folder = dirname(path);
      this.files.add(path);
      texts.set(path, text);
      // It says whether a .js file is a module.
      const manifest = nearest(folder, "package.json");
      if (manifest) this.files.add(manifest);
      for (const specifier of path.endsWith(".json") ? [] : specifiersIn(text)) {
        if (specifier.startsWith(".")) waiting.push(...filesAt(resolve(folder, specifier)).slice(0, 1));
        else if (!isBuiltin(specifier)) this.#addPackage(/^(?:@[^/]+\/)?[^/]*/.exec(specifier)?.[0] ?? "", folder);
      }
    }
    return texts;
  }

  #addPackage(name: string, from: string): void {
    const manifest = this.#packages.size > 0 && nearest(from, join("node_modules", name, "package.json"));
    if (!manifest) return;
    const folder = this.#real(dirname(manifest));
    if (this.#packages.has(folder)) return;
    this.#packages.add(folder);
    this.#addFolder(folder);
    const lists = manifestShape.parse(JSON.parse(readFileSync(manifest, "utf8")));
    for (const needed of Object.values(lists).flatMap((list) => Object.keys(list))) this.#addPackage(needed, folder);
  }

  #addFolder(folder: string): void {
    for (const entry of readdirSync(folder, { withFileTypes: true })) {
      if (BALLAST.test(entry.name)) continue;
      if (entry.isDirectory()) this.#addFolder(join(folder, entry.name));
      else if (entry.isFile()) this.files.add(join(folder, entry.name));
    }
  }

  #real(path: string): string {
    const real = realpathSync(path);
    if (real !== path) this.links.set(path, real);
    return real;
  }
}

export function specifiersIn(text: string): string[] {
  return Array.from(text.matchAll(SPECIFIER), ([, specifier = ""]) => specifier);
}

/** The files that an import of this path may mean, the likeliest first. TypeScript imports `a.ts` as `a.js`. */
function filesAt(path: string): string[] {
  const stems = [path, join(path, "index")];
  const guesses = [path, path.replace(/js$/, "ts"), ...stems.flatMap((stem) => EXTENSIONS.map((end) => stem + end))];
  return guesses.filter((guess) => existsSync(guess) && statSync(guess).isFile());
}

function nearest(folder: string, name: string): string | undefined {
  if (existsSync(join(folder, name))) return join(folder, name);
  return dirname(folder) === folder ? undefined : nearest(dirname(folder), name);
}

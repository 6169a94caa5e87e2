import { existsSync, readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";

const root = new URL("../../", import.meta.url);
const pages = [
  "README.md",
  "CONTRIBUTING.md",
  ...readdirSync(new URL("docs", root)).map((name) => `docs/${name}`),
  ...readdirSync(new URL("examples", root)).map((name) => `examples/${name}/README.md`),
].filter((page) => page.endsWith(".md") && existsSync(new URL(page, root)));

const proseOf = (url) => readFileSync(url, "utf8").replace(/^```.*?^```$/gms, "");

/** As GitHub makes them. */
function anchorsOf(url) {
  const headings = [...proseOf(url).matchAll(/^#+ (.*)/gm)].map(([, heading]) => heading.toLowerCase());
  return headings.map((heading) => `#${heading.replace(/[^\w -]/g, "").replaceAll(" ", "-")}`);
}

test.each(pages)("every link in %s leads to a file, and to a heading in it", (page) => {
  const from = new URL(page, root);
  const links = [...proseOf(from).matchAll(/\]\((?!https?:)(.*?)\)/g)].map(([, link]) => new URL(link, from));
  const broken = links.filter((link) => !existsSync(link) || (link.hash && !anchorsOf(link).includes(link.hash)));
  expect(broken.map(String)).toEqual([]);
});

/** What a user sees of the dashboard. */
export function dashboardOn(page) {
  const card = (title) => page.getByRole("region", { name: title, exact: true });
  return {
    card,
    connection: () => page.getByRole("status", { name: "Connection" }).innerText(),
    /** The pipeline strip's figures, by name. */
    pipeline: () =>
      card("Pipeline")
        .locator("dt")
        .evaluateAll((terms) => Object.fromEntries(terms.map((dt) => [dt.textContent, dt.nextSibling.textContent]))),
    /** A ranking's lines, such as "graphql 3". */
    ranking: (title) =>
      card(title).evaluate((section) => {
        const texts = (kind) => [...section.querySelectorAll(`text.${kind}`)].map((text) => text.textContent);
        return texts("label").map((label, rank) => `${label} ${texts("value")[rank]}`);
      }),
    /** The drawn bars of each part, in percent of the axis and measured from its left end, as [from, to]. */
    bars: (title) =>
      card(title).evaluate((section) => {
        const boxes = (part) => [...section.querySelectorAll(`.recharts-bar${part} path`)].map((bar) => bar.getBBox());
        const left = Math.min(...boxes("").map(({ x }) => x));
        const right = Math.max(...boxes("").map(({ x, width }) => x + width));
        const percent = (x) => Math.round((100 * (x - left)) / (right - left));
        const drawn = ["batch", "realtime", "whole", "undone"].map((part) => [
          part,
          boxes(`.${part}`).map(({ x, width }) => [percent(x), percent(x + width)]),
        ]);
        return Object.fromEntries(drawn.filter(([, bars]) => bars.length > 0));
      }),
    table: (title) =>
      card(title)
        .locator("tbody tr")
        .evaluateAll((rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent))),
    async signIn(credential) {
      await page.getByLabel("API key or token").fill(credential);
      await page.keyboard.press("Enter");
    },
  };
}

/** What a user sees of GraphiQL. */
export function playgroundOn(page) {
  return {
    editor: () => page.locator(".graphiql-editor .view-lines").first().innerText(),
    result: () => page.locator(".graphiql-response-body .view-lines").innerText(),
    execute: () => page.locator(".graphiql-execute-button-primary").click(),
  };
}

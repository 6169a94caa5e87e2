import stringWidth from "string-width";
import { cellText, type ResultTable } from "./result-tables.js";
import { inert } from "./terminal.js";

/** Lines for a person to read: columns aligned by their width on screen, and numbers to the right. */
export function tableLines({ columns, rows, extras }: ResultTable): string[] {
  const aligned = columns.map((column, index) => {
    const values = rows.map((row) => row[index] ?? null);
    const toRight = values.some((value) => typeof value === "number");
    const texts = [column, ...values.map((value) => (value === null ? "(null)" : inert(cellText(value))))];
    const width = Math.max(...texts.map((text) => stringWidth(text)));
    return texts.toSpliced(1, 0, "-".repeat(width)).map((text) => {
      const padding = " ".repeat(width - stringWidth(text));
      return toRight ? padding + text : text + padding;
    });
  });
  const lines = Array.from({ length: rows.length + 2 }, (_, line) =>
    aligned
      .map((cells) => cells[line])
      .join("  ")
      .trimEnd(),
  );
  return [...lines, ...extras.map(([name, value]) => `${name}: ${cellText(value)}`)];
}

#!/usr/bin/env node
import { codeOf, reasonOf } from "../runtime/errors.js";
import { printError } from "./output/terminal.js";
import { createProgram } from "./program.js";

// A reader such as `head` may close the pipe early. That is no reason to stop an import half-way.
for (const output of [process.stdout, process.stderr]) {
  output.on("error", (error) => {
    if (codeOf(error) !== "EPIPE") throw error;
  });
}

try {
  await createProgram().parseAsync();
} catch (error) {
  for (const line of `brackish: ${reasonOf(error)}`.split("\n")) printError(line);
  process.exitCode = 1;
}

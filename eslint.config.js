import js from "@eslint/js";
import { defineConfig } from "eslint/config";
import globals from "globals";
import typescript from "typescript-eslint";

export default defineConfig(
  { ignores: ["**/dist", "examples/react/src/generated.ts"] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node } },
  {
    files: ["**/*.{ts,tsx}"],
    ignores: ["test/**"],
    extends: [typescript.configs.recommendedTypeChecked, typescript.configs.strict],
    languageOptions: { parserOptions: { projectService: true } },
    // Otherwise the build keeps an import of types alone, and so loads what was meant to be loaded on first use.
    rules: { "@typescript-eslint/no-import-type-side-effects": "error" },
  },
  { files: ["test/**/*.ts"], extends: [typescript.configs.recommended] },
);

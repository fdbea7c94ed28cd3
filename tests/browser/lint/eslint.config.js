import js from "@eslint/js";
import globals from "globals";

const SOURCE = "rbfis_codec/browser/js";

/** Imports point down, from viewer/ to module/ to common/. The worker is a program of its own. */
function importsNothingFrom(folder, others) {
  const patterns = others.map((other) => `**/${other}/**`);
  return { files: [`${SOURCE}/${folder}/**`], rules: { "no-restricted-imports": ["error", { patterns }] } };
}

export default [
  js.configs.recommended,
  { files: [`${SOURCE}/{module,viewer}/**`], languageOptions: { globals: globals.browser } },
  { files: [`${SOURCE}/{common,worker}/**`], languageOptions: { globals: globals.worker } },
  importsNothingFrom("common", ["worker", "module", "viewer"]),
  importsNothingFrom("worker", ["module", "viewer"]),
  importsNothingFrom("module", ["worker", "viewer"]),
  importsNothingFrom("viewer", ["worker"]),
  {
    // One statement does one thing, and says so.
    rules: {
      curly: "error",
      eqeqeq: "error",
      "no-cond-assign": ["error", "always"],
      "no-implicit-coercion": "error",
      "no-multi-assign": "error",
      "no-nested-ternary": "error",
      "no-param-reassign": "error",
      "no-return-assign": ["error", "always"],
      "no-sequences": ["error", { allowInParentheses: false }],
      "no-shadow": "error",
      "no-unused-expressions": "error",
      "no-var": "error",
      "one-var": ["error", "never"],
      "prefer-const": "error",
    },
  },
];

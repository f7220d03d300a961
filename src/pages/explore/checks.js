// What became of each line's run-time checks. Inlining copies a line into other functions, so all of
// them are searched.

/**
 * @typedef {object} Check
 * @property {"stays" | "guarded" | "proven"} fate Guarded means that only a fallback still has it.
 * @property {string} [pass] The pass that removed it, or the last of its copies.
 */

/** @type {Record<Check["fate"], string>} */
const FATE_SIGNS = { stays: "●", guarded: "◐", proven: "✓" };

/**
 * The checks in some blocks, each as its line and its name.
 * @param {Block[]} blocks
 */
function checksIn(blocks) {
  const rows = blocks.flatMap((block) => block.rows).map((row) => compilation.rows[row]);
  return new Set(rows.filter(([, line, check]) => check && line).map(([, line, check]) => `${line} ${check}`));
}

function findChecks() {
  /** @type {Map<string, Check>} */
  const checks = new Map();
  for (const history of compilation.functions) {
    let previous = new Set();
    for (const [index, { pass, blocks }] of history.stages.entries()) {
      if (!blocks) continue;
      const usual = checksIn(blocksAfter(history, index).filter((block) => !block.isFallback));
      for (const key of previous) if (!usual.has(key)) checks.set(key, { fate: "proven", pass });
      previous = usual;
    }
  }
  const compiled = compilation.functions.filter(hasFinalCode).flatMap((it) => blocksAfter(it, it.stages.length - 1));
  for (const key of checksIn(compiled)) checks.set(key, { fate: "guarded" });
  for (const key of checksIn(compiled.filter((block) => !block.isFallback))) checks.set(key, { fate: "stays" });

  /** @type {Map<number, Map<string, Check>>} */
  const byLine = new Map();
  for (const [key, check] of checks) {
    const line = Number.parseInt(key, 10);
    byLine.set(line, (byLine.get(line) ?? new Map()).set(key.replace(/^\d+ /, ""), check));
  }
  return byLine;
}

/** By line and by name. */
const checksByLine = findChecks();

/**
 * The worst fate of a line's checks.
 * @param {number} line
 */
function fateOf(line) {
  const fates = [...(checksByLine.get(line)?.values() ?? [])].map((check) => check.fate);
  return /** @type {Check["fate"][]} */ (["stays", "guarded", "proven"]).find((fate) => fates.includes(fate));
}

/**
 * A phrase for each check of a line.
 * @param {number} line
 */
function describeChecks(line) {
  return [...(checksByLine.get(line) ?? [])].map(([name, { fate, pass }]) => {
    const outcomes = {
      stays: "stays",
      guarded: "is made once, before its loop",
      proven: pass === "final" ? "is removed" : `is removed by ${pass}`,
    };
    return element("span", fate, ` ${FATE_SIGNS[fate]} The ${name} check ${outcomes[fate]}.`);
  });
}

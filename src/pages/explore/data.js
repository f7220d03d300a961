// What src/explore has recorded. A line here is a global line: one that is counted through all the
// files in turn, where 0 means none.

/**
 * @typedef {object} Compilation
 * @property {(SourceFile & {linesBefore: number})[]} files
 * @property {string} target
 * @property {boolean} isOptimised
 * @property {string[]} disabled Names of passes.
 * @property {Record<string, string>} passes What each does.
 * @property {FunctionHistory[]} functions
 * @property {[text: string, line: number, check: string | null][]} rows
 * @property {Block[]} blocks
 */

/**
 * @typedef {object} FunctionHistory
 * @property {string} name
 * @property {number} line
 * @property {{pass: string, blocks: number[] | null}[]} stages Null where the pass changed nothing.
 * @property {boolean} isComplete Whether `stages` has every pass.
 * @property {string | null} droppedBy The pass after which nothing called it.
 * @property {[text: string, line: number][] | null} assembly
 */

/**
 * @typedef {object} Block
 * @property {number} number As in `b3`. It lasts from pass to pass, as a value's does.
 * @property {number[]} rows Its label, its instructions and its exit.
 * @property {number[]} successors Their numbers.
 * @property {number} loopDepth
 * @property {boolean} isFallback Whether it runs only when a guard has failed.
 */

/** @type {Compilation} */
const compilation = pageData();

/** @type {Record<string, string>} */
const ABOUT = {
  ...compilation.passes,
  lower: "the source as SSA, with each variable in a stack slot and every check",
  final: "the code that goes to the code generator; the passes before it are left out",
};

/**
 * The blocks of a function after one of its stages.
 * @param {FunctionHistory} history
 * @param {number} stage
 * @returns {Block[]}
 */
function blocksAfter(history, stage) {
  while (stage >= 0 && !history.stages[stage].blocks) stage--;
  return (history.stages[stage]?.blocks ?? []).map((index) => compilation.blocks[index]);
}

/**
 * Whether the last stage is the code that was compiled.
 * @param {FunctionHistory} history
 */
function hasFinalCode(history) {
  return history.assembly !== null;
}

/**
 * The file of a global line, and its number there.
 * @param {number} line
 */
function locate(line) {
  const file = compilation.files.findLastIndex(({ linesBefore }) => linesBefore < line);
  return { file, number: line - compilation.files[file].linesBefore };
}

/** Splits a row so that the odd parts are its values and blocks. A function may be called `v1` too. */
const NAME = /(?<![\w.&]|(?:call|call_foreign|function) )([vb]\d+)\b/;

/** @param {string} text */
function namesIn(text) {
  return text.split(NAME).filter((_, index) => index % 2 === 1);
}

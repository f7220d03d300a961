// The recording of a run, as src/machine/trace/recording writes it. A number that is said to be a
// text, a mark, a list, a frame, a block or a type is an index into the table of that name.

/**
 * @typedef {object} Recording
 * @property {SourceFile[]} files
 * @property {"c0" | "l3"} notation
 * @property {number} first How many steps of the run come before those here.
 * @property {boolean} isFinished Whether the last step is the end of the run.
 * @property {string} error What the program wrote on stderr.
 * @property {string} output A character for each byte.
 * @property {boolean} isOutputCut
 * @property {boolean} isMemoryPartial
 * @property {string[]} texts
 * @property {Mark[]} marks
 * @property {number[][]} lists
 * @property {Frame[]} frames
 * @property {number[]} globals Blocks.
 * @property {Memory} memory
 * @property {Steps} steps
 */

/**
 * The first seven have an item for each step.
 * @typedef {object} Steps
 * @property {string} kind The first letter of expression, value, statement or final.
 * @property {(number | null)[]} mark
 * @property {number[]} context A list of texts: H, S and η, or S, M, R and B.
 * @property {number[]} control A text.
 * @property {number[]} continuation A list of texts, the innermost first.
 * @property {(number | null)[]} frame The running call's.
 * @property {number[]} held A list of the blocks that are being worked on.
 * @property {number[]} prints The steps that print, each followed by the output's length after it.
 * @property {number[]} stops The steps that start a line.
 */

/** @typedef {{file: number, line: number, start: number, end: number}} Mark In bytes of its file. */

/**
 * @typedef {object} Frame
 * @property {number} name A text.
 * @property {number} depth How many calls are below it.
 * @property {number[]} variables Blocks.
 * @property {number} omitted How many earlier variables are left out.
 * @property {number | null} caller A frame, unless none was recorded.
 * @property {number | null} site The mark of the call, in the caller.
 */

/**
 * @typedef {object} Memory
 * @property {Type[]} types
 * @property {Block[]} blocks
 * @property {Contents[]} contents
 * @property {number[]} writes Four numbers each: the step, the block, the cell and the contents.
 */

/**
 * A scalar has `zero`, a struct `fields`, and an array in place `array`.
 * @typedef {object} Type
 * @property {string} name
 * @property {number} cells One for each scalar in it.
 * @property {string} [zero]
 * @property {{name: string, type: number, start: number}[]} [fields]
 * @property {{element: number, length: number}} [array]
 */

/**
 * A variable or an object.
 * @typedef {object} Block
 * @property {string} [name] A variable's.
 * @property {string | null} label Its address.
 * @property {number | null} type Null for a plain variable, which is one cell.
 * @property {number | null} count The length of an array of `type`.
 * @property {number} known A cell below this that has not been written holds its type's zero.
 */

/** @typedef {{text: string, pointer: Pointer | null}} Contents */

/**
 * @typedef {object} Pointer
 * @property {number} block
 * @property {number} cell Where its array starts.
 * @property {number} stride The cells of one element.
 * @property {[number, number] | null} bounds The offset and the size of an L3 pointer.
 */

/** @type {Recording} */
const recording = pageData();
const { steps, memory } = recording;
const lastStep = steps.kind.length - 1;

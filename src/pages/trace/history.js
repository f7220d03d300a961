// Questions about any step of the run. Each is a binary search, so no step is slower to reach than
// another.

/** @type {Map<number, {steps: number[], contents: number[]}>[]} By block and by cell. */
const cellWrites = [];
/** @type {{steps: number[], cells: number[]}[]} By block. */
const blockWrites = [];
for (let at = 0; at < memory.writes.length; at += 4) {
  const [step, block, cell, contents] = memory.writes.slice(at, at + 4);
  const cells = (cellWrites[block] ??= new Map());
  const ofCell = cells.get(cell) ?? { steps: [], contents: [] };
  ofCell.steps.push(step);
  ofCell.contents.push(contents);
  cells.set(cell, ofCell);
  const ofBlock = (blockWrites[block] ??= { steps: [], cells: [] });
  ofBlock.steps.push(step);
  ofBlock.cells.push(cell);
}

/**
 * The latest write to a cell, up to a step.
 * @param {number} block
 * @param {number} cell
 * @param {number} step
 * @returns {{contents: Contents, step: number} | null}
 */
function latestWrite(block, cell, step) {
  const writes = cellWrites[block]?.get(cell);
  const count = writes ? countUpTo(writes.steps, step) : 0;
  if (!writes || count === 0) return null;
  return { contents: memory.contents[writes.contents[count - 1]], step: writes.steps[count - 1] };
}

/**
 * The cell of a block that was written last, up to a step.
 * @param {number} block
 * @param {number} step
 * @returns {number | undefined}
 */
function latestCell(block, step) {
  const writes = blockWrites[block];
  return writes?.cells[countUpTo(writes.steps, step) - 1];
}

const printingSteps = steps.prints.filter((_, index) => index % 2 === 0);
const outputBytes = Uint8Array.from(recording.output, (character) => character.charCodeAt(0));

/**
 * How many bytes have been printed by a step.
 * @param {number} step
 */
function outputLength(step) {
  return steps.prints[2 * countUpTo(printingSteps, step) - 1] ?? 0;
}

/** @param {number} step */
function markAt(step) {
  const mark = steps.mark[step];
  return mark === null ? null : recording.marks[mark];
}

/** @param {number} step */
function nextLine(step) {
  return steps.stops[countUpTo(steps.stops, step)] ?? lastStep;
}

/** @param {number} step */
function previousLine(step) {
  return steps.stops[countUpTo(steps.stops, step - 1) - 1] ?? 0;
}

/** @type {Map<number, number[]>[]} By file and by line, the steps that start it. */
const visits = recording.files.map(() => new Map());
for (const step of steps.stops) {
  const { file, line } = /** @type {Mark} */ (markAt(step));
  const ofLine = visits[file].get(line) ?? [];
  ofLine.push(step);
  visits[file].set(line, ofLine);
}

/**
 * The next step that starts a line, or else the first.
 * @param {number} file
 * @param {number} line
 * @param {number} step
 */
function nextVisit(file, line, step) {
  const ofLine = visits[file].get(line) ?? [step];
  return ofLine[countUpTo(ofLine, step)] ?? ofLine[0];
}

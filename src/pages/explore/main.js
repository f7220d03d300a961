// The page's state, which is a function, one of its stages and what the reader has chosen, and the
// controls that change it.

/**
 * A source line, or a value or a block of the current function. A value has its definition's line.
 * @typedef {{line: number, name: string | null}} Choice
 */

const menu = /** @type {HTMLSelectElement} */ (byId("function"));
const allPasses = /** @type {HTMLInputElement} */ (byId("all-passes"));
const showChanges = /** @type {HTMLInputElement} */ (byId("show-changes"));

let shown = compilation.functions[0];
let stage = 0;
/** @type {Choice | null} */
let choice = null;

/**
 * Stays at the same pass if the function has it.
 * @param {FunctionHistory} history
 */
function showFunction(history, pass = shown.stages[stage]?.pass) {
  if (history !== shown && choice?.name) choice = null;
  shown = history;
  menu.selectedIndex = compilation.functions.indexOf(history);
  drawAssembly(history);
  showStage(Math.max(0, history.stages.findIndex((it) => it.pass === pass && it.blocks !== null)));
}

/** @param {number} index */
function showStage(index) {
  stage = index;
  const pass = shown.stages[stage]?.pass;
  const entries = pass ? visibleEntries() : [];
  byId("ssa-title").textContent = pass ? `SSA after ${pass}` : "SSA";
  byId("about").textContent = pass ? ABOUT[pass] : "left out for its size";
  byId("previous").toggleAttribute("disabled", neighbour(-1) === stage);
  byId("next").toggleAttribute("disabled", neighbour(1) === stage);
  drawPasses(shown, stage, allPasses.checked);
  drawSsa(entries);
  const earlier = new Set(blocksAfter(shown, pass ? stage - 1 : -1).map((block) => block.number));
  const added = entries.filter((entry) => entry.change === "added" && !earlier.has(entry.block));
  drawGraph(pass ? blocksAfter(shown, stage) : [], new Set(added.map((entry) => entry.block)));
  markChoice();
  revealFirst("#passes [aria-pressed=true]");
  revealFirst("#ssa .marked:is(.added, .removed, .moved)", "#ssa :is(.added, .removed, .moved)", "#ssa .marked");
  revealFirst("#graph .marked", "#graph .added");
}

/** @returns {Entry[]} */
function visibleEntries() {
  return showChanges.checked ? entriesOf(shown, stage) : flatten(blocksAfter(shown, stage));
}

/**
 * The next stage in a direction that the list of passes has, or else the current one.
 * @param {1 | -1} direction
 */
function neighbour(direction) {
  for (let index = stage + direction; shown.stages[index]; index += direction) {
    if (shown.stages[index].blocks || allPasses.checked) return index;
  }
  return stage;
}

/**
 * Scrolls to the first element of the first selector that has any.
 * @param {string[]} selectors
 */
function revealFirst(...selectors) {
  const found = selectors.map((selector) => document.querySelector(selector)).find((it) => it !== null);
  if (found) reveal(found);
}

/** @param {Entry} entry */
function isChosen({ row, block }) {
  const [text, line] = compilation.rows[row];
  if (!choice?.name) return line === choice?.line;
  return choice.name === `b${block}` || namesIn(text).includes(choice.name);
}

/** Marks the choice in every pane, and the passes that changed it. */
function markChoice() {
  for (const marked of document.querySelectorAll(".marked")) marked.classList.remove("marked");
  byId("chosen").replaceChildren(element("span", "faint", "Click a line, a value or a block to follow it."));
  if (!choice) return;
  const mark = (/** @type {string} */ selector) => {
    for (const found of document.querySelectorAll(selector)) found.classList.add("marked");
  };
  const lines = new Set([choice.line]);
  for (const [index, entry] of (shown.stages[stage] ? visibleEntries() : []).entries()) {
    if (!isChosen(entry)) continue;
    byId("ssa").children[index].classList.add("marked");
    if (choice.name === `b${entry.block}`) lines.add(compilation.rows[entry.row][1]);
    if (!choice.name?.startsWith("b")) mark(`#graph [data-name=b${entry.block}]`);
  }
  if (choice.name) mark(`[data-name=${choice.name}]`);
  for (const line of lines) mark(`:is(#source, #assembly) [data-line="${line}"]`);
  for (const [index, { blocks }] of shown.stages.entries()) {
    const changes = blocks ? entriesOf(shown, index).filter((entry) => entry.change !== "same") : [];
    if (changes.some(isChosen)) mark(`[data-stage="${index}"]`);
  }
  const place = choice.line ? `line ${locate(choice.line).number}` : "";
  const title = [choice.name, place].filter(Boolean).join(", ");
  byId("chosen").replaceChildren(element("b", "", title), ...describeChecks(choice.line));
}

/** @param {Choice | null} chosen Choosing the same again chooses nothing. */
function choose(chosen) {
  choice = chosen?.line === choice?.line && chosen?.name === choice?.name ? null : chosen;
  if (choice && !choice.name) goToCodeOf(choice.line);
  markChoice();
}

/**
 * Shows a stage that has code of a line, unless this one has. Compiled functions come first.
 * @param {number} line
 */
function goToCodeOf(line) {
  const has = (/** @type {FunctionHistory} */ history, /** @type {number} */ index) =>
    blocksAfter(history, index).some((block) => block.rows.some((row) => compilation.rows[row][1] === line));
  if (shown.stages[stage] && has(shown, stage)) return;
  const { functions } = compilation;
  for (const history of [shown, ...functions.filter(hasFinalCode), ...functions]) {
    const first = history.stages.findIndex(({ blocks }, index) => blocks !== null && has(history, index));
    if (first < 0) continue;
    if (history !== shown) showFunction(history);
    // A line that is yet to be inlined is not there to see.
    if (stage < first) showStage(first);
    return;
  }
}

/**
 * The line of the row that defines a value, or 0 for a block or a block's parameter.
 * @param {string} name
 */
function lineOfName(name) {
  const rows = entriesOf(shown, stage).map((entry) => compilation.rows[entry.row]);
  return rows.findLast(([text]) => text.startsWith(`    ${name}:`))?.[1] ?? 0;
}

/** @param {MouseEvent} event */
function handleClick({ target }) {
  const clicked = target instanceof Element && target.closest("[data-name], [data-line], [data-stage]");
  if (!clicked || getSelection()?.isCollapsed === false) return;
  const pane = clicked.closest(".scroller");
  const { name, line, stage: index } = /** @type {HTMLElement} */ (clicked).dataset;
  if (index) return showStage(Number(index));
  choose(name ? { name, line: lineOfName(name) } : { name: null, line: Number(line) });
  for (const other of document.querySelectorAll(".scroller")) {
    const marked = other.querySelector(".row.marked, .node.marked");
    if (marked && other !== pane) reveal(marked);
  }
}

function bindControls() {
  const previous = () => showStage(neighbour(-1));
  const next = () => showStage(neighbour(1));
  byId("previous").onclick = previous;
  byId("next").onclick = next;
  bindKeys({ ArrowLeft: previous, ArrowRight: next, Escape: () => choose(null) });
  menu.onchange = () => showFunction(compilation.functions[menu.selectedIndex]);
  allPasses.onchange = showChanges.onchange = () => showStage(stage);
  document.addEventListener("click", handleClick);
  addEventListener("hashchange", showLinkedStage);
}

/** `page.html#main/vectorise` opens at that function and pass. */
function showLinkedStage() {
  const [name, pass = "lower"] = location.hash.slice(1).split("/");
  showFunction(compilation.functions.find((history) => history.name === name) ?? shown, pass);
}

function describeCompilation() {
  const { files, target, isOptimised, disabled, functions } = compilation;
  document.title = `${files[0].name}: explore`;
  byId("title").textContent = files[0].name;
  const without = disabled.length > 0 ? `, without ${disabled.join(", ")}` : "";
  byId("settings").textContent = `${target}, -O${isOptimised ? 2 : 0}${without}`;
  fill(menu, functions.map(({ name, droppedBy }) => element("option", "", droppedBy ? `${name} (dropped)` : name)));
  const partial = functions.filter((history) => !history.isComplete).length;
  if (partial > 0) {
    addNote(`The program is large, so passes are left out for ${counted(partial, "function")}. --function NAME chooses which to follow.`);
  }
  if (functions.length === 0) addNote("There is no function to show: the compiler takes only those that can be called.");
}

describeCompilation();
drawSource();
if (shown) {
  bindControls();
  showLinkedStage();
}

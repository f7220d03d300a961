// Draws the source, the list of passes, the SSA and the assembly. Whatever can be chosen has a
// `data-line`, a `data-name` or a `data-stage`, on which main.js acts.

/** @type {Record<Entry["change"], string>} */
const CHANGE_SIGNS = { same: "", added: "+", removed: "−", moved: "↕" };

/** Only the files that have code are listed, which leaves out the headers of libraries. */
function drawSource() {
  const lines = [...compilation.functions.map((it) => it.line), ...compilation.rows.map(([, line]) => line)];
  const used = new Set([0, ...[...new Set(lines)].filter((line) => line > 0).map((line) => locate(line).file)]);
  for (const [index, file] of compilation.files.entries()) {
    if (!used.has(index)) continue;
    const listing = new SourceListing(file);
    for (const [position, row] of listing.rows.entries()) {
      const line = file.linesBefore + position + 1;
      const fate = fateOf(line);
      row.dataset.line = `${line}`;
      row.prepend(element("span", `badge ${fate ?? ""}`, fate ? FATE_SIGNS[fate] : ""));
    }
    if (used.size > 1) byId("source").append(element("h3", "file-name", file.name));
    byId("source").append(listing.element);
  }
  const fates = [...checksByLine.values()].flatMap((checks) => [...checks.values()].map((check) => check.fate));
  const total = (/** @type {Check["fate"]} */ fate, /** @type {string} */ words) =>
    element("span", fate, ` ${FATE_SIGNS[fate]} ${fates.filter((it) => it === fate).length} ${words}`);
  const totals = [total("stays", "kept"), total("guarded", "hoisted"), total("proven", "gone")];
  if (fates.length > 0) byId("check-totals").append("checks:", ...totals);
}

/**
 * @param {FunctionHistory} history
 * @param {number} current
 * @param {boolean} showsAll
 */
function drawPasses(history, current, showsAll) {
  /** @type {HTMLElement[]} */
  const items = [];
  for (const [index, { pass, blocks }] of history.stages.entries()) {
    if (!blocks && !showsAll && index !== current) continue;
    const item = element("button", blocks ? "" : "idle", element("span", "pass", pass));
    const entries = blocks ? entriesOf(history, index) : [];
    for (const change of /** @type {const} */ (["added", "removed", "moved"])) {
      const count = entries.filter((entry) => entry.change === change).length;
      if (count > 0) item.append(element("span", change, `${CHANGE_SIGNS[change]}${count}`));
    }
    item.title = ABOUT[pass];
    item.dataset.stage = `${index}`;
    item.ariaPressed = `${index === current}`;
    items.push(item);
  }
  if (history.droppedBy) items.push(element("p", "", `After ${history.droppedBy} nothing calls it, so it is dropped.`));
  if (!history.isComplete) items.push(element("p", "", "Some passes are left out for their size."));
  fill(byId("passes"), items);
}

/**
 * @param {string} className
 * @param {number} line
 * @param {Child[]} children
 */
function listingRow(className, line, ...children) {
  const row = element("div", `row ${className}`, element("span", "gutter", line ? `${locate(line).number}` : ""), ...children);
  if (line) row.dataset.line = `${line}`;
  return row;
}

/** @param {Entry[]} entries */
function drawSsa(entries) {
  const rows = entries.map(({ row, isLabel, change, from }) => {
    const [text, line, check] = compilation.rows[row];
    const parts = text.replace(/^ +/, "  ").split(NAME).map((part, index) => {
      if (index % 2 === 0) return part;
      const name = element("span", "name", part);
      name.dataset.name = part;
      return name;
    });
    const drawn = listingRow(change, line, element("span", "sign", CHANGE_SIGNS[change]), element("span", "text", ...parts));
    if (from !== undefined) drawn.append(element("span", "origin", `from b${from}`));
    drawn.classList.toggle("label", isLabel);
    drawn.classList.toggle("check", check !== null);
    return drawn;
  });
  fill(byId("ssa"), rows);
}

/** @param {FunctionHistory} history */
function drawAssembly({ assembly, droppedBy }) {
  const isLabel = (/** @type {string} */ text) => text.endsWith(":");
  const rows = (assembly ?? []).map(([text, line]) => listingRow(isLabel(text) ? "label" : "", line, text.replace(/^ +/, "  ")));
  const reason = droppedBy ? "It has no code of its own: each call was inlined or removed." : "It is left out for its size.";
  fill(byId("assembly"), assembly ? rows : [element("p", "", reason)]);
  const instructions = assembly?.filter(([text]) => !isLabel(text)).length;
  byId("assembly-note").textContent = instructions ? counted(instructions, "instruction") : "";
}

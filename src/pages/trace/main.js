// The controls, the source and the output. The page's only state is the number of the step shown.

/** How much of the latest output is shown. */
const OUTPUT_BYTES_SHOWN = 20000;

const listings = recording.files.map((file) => new SourceListing(file));
const slider = /** @type {HTMLInputElement} */ (byId("slider"));
const hasFailed = recording.isFinished && recording.error !== "";
let current = 0;

/** @param {number} step */
function goTo(step) {
  current = Math.max(0, Math.min(step, lastStep));
  const number = (/** @type {number} */ step) => (recording.first + step).toLocaleString("en");
  slider.value = `${current}`;
  byId("position").textContent = `step ${number(current)} of ${number(lastStep)}`;
  for (const id of ["first", "previous-line", "previous"]) byId(id).toggleAttribute("disabled", current === 0);
  for (const id of ["next", "next-line", "last"]) byId(id).toggleAttribute("disabled", current === lastStep);
  drawSource(current);
  drawMemory(current);
  drawMachine(current);
  drawOutput(current);
}

/** @param {number} step */
function drawSource(step) {
  const isFailure = hasFailed && step === lastStep;
  byId("source").classList.toggle("failed", isFailure);
  byId("error").hidden = !isFailure;
  for (const row of document.querySelectorAll(".row.current, .row.calling")) row.classList.remove("current", "calling");

  const mark = markAt(step) ?? { file: 0, line: 0, start: 0, end: 0 };
  const listing = listings[mark.file];
  if (!listing.element.isConnected) byId("source").replaceChildren(listing.element);
  byId("file-name").textContent = recording.files[mark.file].name;
  listing.mark(mark.start, mark.end);
  const frame = steps.frame[step];
  const site = frame === null ? null : recording.frames[frame].site;
  if (site !== null) {
    const { file, line } = recording.marks[site];
    listings[file].rows[line - 1]?.classList.add("calling");
  }
  const row = listing.rows[mark.line - 1];
  row?.classList.add("current");
  if (row) reveal(row);
}

/** @param {number} step */
function drawOutput(step) {
  const end = outputLength(step);
  const start = Math.max(0, end - OUTPUT_BYTES_SHOWN);
  const earlier = start > 0 ? element("span", "faint", `(${counted(start, "earlier byte")})\n`) : "";
  const output = byId("output");
  output.replaceChildren(earlier, new TextDecoder().decode(outputBytes.subarray(start, end)));
  output.parentElement?.scrollTo(0, output.scrollHeight);
}

function describeRun() {
  const title = recording.files[markAt(0)?.file ?? 0].name;
  document.title = `${title}: trace`;
  byId("title").textContent = title;
  byId("judgement").textContent = notation.judgement;
  byId("error").textContent = recording.error.trimEnd();
  byId("failure").hidden = !hasFailed;
  byId("position").style.minWidth = `${2 * (recording.first + lastStep).toLocaleString("en").length + 7}ch`;
  if (recording.first > 0) addNote(`The first ${counted(recording.first, "step")} of the run are left out.`);
  if (!recording.isFinished) {
    const shown = counted(lastStep + 1, "step");
    addNote(`The run goes on after these ${shown}. For its end, make the page with --last N; for more, with --steps N.`);
  }
  if (recording.isOutputCut) addNote("The output is long, and part of it is left out.");
  if (recording.isMemoryPartial) addNote("Parts of large objects are left out, and shown as ? or as they were before.");
}

function bindControls() {
  /** @type {[string, string, () => number][]} Each button's id, its key, and where it goes. */
  const controls = [
    ["first", "Home", () => 0],
    ["previous-line", "ArrowUp", () => previousLine(current)],
    ["previous", "ArrowLeft", () => current - 1],
    ["next", "ArrowRight", () => current + 1],
    ["next-line", "ArrowDown", () => nextLine(current)],
    ["last", "End", () => lastStep],
    ["failure", "f", () => (hasFailed ? lastStep : current)],
  ];
  for (const [id, , target] of controls) byId(id).onclick = () => goTo(target());
  bindKeys(Object.fromEntries(controls.map(([, key, target]) => [key, () => goTo(target())])));
  slider.max = `${lastStep}`;
  slider.oninput = () => goTo(slider.valueAsNumber);
  for (const [file, listing] of listings.entries()) {
    for (const line of visits[file].keys()) {
      const row = listing.rows[line - 1];
      row?.classList.add("runs");
      row?.addEventListener("click", () => goTo(nextVisit(file, line, current)));
    }
  }
  addEventListener("resize", () => drawMemory(current));
  addEventListener("hashchange", goToLinkedStep);
}

/** `page.html#120` opens at step 120. */
function goToLinkedStep() {
  goTo((Number.parseInt(location.hash.slice(1), 10) || 0) - recording.first);
}

describeRun();
bindControls();
goToLinkedStep();

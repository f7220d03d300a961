// The picture of memory: the stack on the left, and the objects that it reaches on the right.
//
// Objects are laid out as a forest that grows to the right, so a list reads as a row and a tree
// branches downwards. A row that meets the edge of the pane goes on below.

const MAX_CALLS_DRAWN = 24;
const MAX_OBJECTS_DRAWN = 100;
const MIN_HEAP_WIDTH = 120;
/** The room between objects, in pixels. */
const GAP = { across: 36, down: 22 };

/** @param {number} step */
function drawMemory(step) {
  const boxes = new Boxes(step, () => drawMemory(step));
  byId("heap").replaceChildren();
  byId("heap").style.minWidth = "";
  byId("paths").replaceChildren();
  drawStack(boxes, step);
  const objects = drawObjects(boxes, recording.lists[steps.held[step]]);
  drawArrows(boxes, objects, layOut(objects, boxes.links));
  const changed = document.querySelector(".cell.changed") ?? document.querySelector(".call.running");
  if (changed) reveal(changed);
}

/**
 * The oldest call is at the top, so that a call or a return moves nothing.
 * @param {Boxes} boxes
 * @param {number} step
 */
function drawStack(boxes, step) {
  /** @type {{frame: Frame, mark: number | null}[]} */
  const calls = [];
  let [id, mark] = [steps.frame[step], steps.mark[step]];
  while (id !== null && calls.length < MAX_CALLS_DRAWN) {
    const frame = recording.frames[id];
    calls.unshift({ frame, mark });
    [id, mark] = [frame.caller, frame.site];
  }
  const drawn = [];
  if (recording.globals.length > 0) drawn.push(drawCall(boxes, "globals", "", recording.globals));
  const earlier = calls[0]?.frame.depth ?? 0;
  if (earlier > 0) drawn.push(element("div", "label", counted(earlier, "earlier call")));
  for (const { frame, mark } of calls) {
    const place = mark === null ? "" : `line ${recording.marks[mark].line}`;
    const call = drawCall(boxes, recording.texts[frame.name], place, frame.variables);
    if (frame.omitted > 0) call.append(element("div", "label", counted(frame.omitted, "earlier variable")));
    drawn.push(call);
  }
  if (calls.length > 0) drawn[drawn.length - 1].classList.add("running");
  fill(byId("stack"), drawn);
}

/**
 * @param {Boxes} boxes
 * @param {string} name
 * @param {string} place
 * @param {number[]} variables
 */
function drawCall(boxes, name, place, variables) {
  const fields = element("div", "fields");
  for (const id of variables) {
    const { name = "", label } = memory.blocks[id];
    const address = label === null ? "" : element("span", "label", `${label} `);
    fields.append(element("span", "name", address, name), boxes.block(id));
  }
  return element("div", "call", element("h3", "", element("b", "", name), element("span", "label", place)), fields);
}

/**
 * Draws the objects that the stack reaches, the nearest first.
 * @param {Boxes} boxes
 * @param {number[]} held
 */
function drawObjects(boxes, held) {
  /** @type {Map<number, HTMLElement>} */
  const objects = new Map();
  let isCut = false;
  const draw = (/** @type {number} */ id) => {
    if (boxes.blocks.has(id)) return;
    isCut = objects.size === MAX_OBJECTS_DRAWN;
    if (isCut) return;
    const { label, type, count } = memory.blocks[id];
    const length = count === null || count === 1 ? "" : `[${count}]`;
    const title = element("div", "label", `${label} ${memory.types[type ?? 0].name}${length}`);
    objects.set(id, element("div", "object", title, boxes.block(id)));
  };
  for (const link of [...boxes.links]) draw(link.pointer.block);
  for (const id of held) draw(id);
  // Drawing an object adds its links to the list.
  for (const link of boxes.links) draw(link.pointer.block);
  byId("memory-note").textContent = isCut ? `Only the nearest ${MAX_OBJECTS_DRAWN} objects are drawn.` : "";
  return objects;
}

/**
 * Places the objects. Gives each one's parent in the forest, or null if it starts a row.
 * @param {Map<number, HTMLElement>} objects
 * @param {Link[]} links
 */
function layOut(objects, links) {
  const heap = byId("heap");
  const pane = /** @type {HTMLElement} */ (heap.closest(".scroller"));
  const width = Math.max(MIN_HEAP_WIDTH, pane.clientWidth - heap.offsetLeft - GAP.across / 2);
  heap.style.setProperty("--heap-width", `${width}px`);
  fill(heap, objects.values());
  // All are measured before any is moved, so that the browser lays the page out once.
  const sizes = new Map([...objects].map(([id, box]) => [id, { box, width: box.offsetWidth, height: box.offsetHeight }]));
  const inner = links.filter((link) => objects.has(link.from) && link.pointer.block !== link.from);

  /** @type {Map<number, number | null>} */
  const parents = new Map();
  let [right, bottom] = [0, -GAP.down];
  const place = (/** @type {number} */ id, /** @type {number | null} */ parent, x = 0, y = 0) => {
    const size = sizes.get(id);
    if (!size || parents.has(id)) return false;
    if (parent === null || x + size.width > width) [x, y] = [0, bottom + GAP.down];
    parents.set(id, x <= GAP.across ? null : parent);
    size.box.style.translate = `${x}px ${y}px`;
    [right, bottom] = [Math.max(right, x + size.width), Math.max(bottom, y + size.height)];
    // An array's elements lie side by side, so what they point to goes below it.
    const isArray = size.box.lastElementChild?.classList.contains("array");
    let isBeside = !isArray;
    for (const link of inner.filter((link) => link.from === id)) {
      const across = x + (isArray ? 0 : size.width) + GAP.across;
      if (place(link.pointer.block, id, across, isBeside ? y : bottom + GAP.down)) isBeside = false;
    }
    return true;
  };
  // Starting from the objects that no other points to keeps a list in one piece. Among the rest,
  // the oldest is likely to be the head of a cycle.
  const pointedTo = new Set(inner.map((link) => link.pointer.block));
  for (const id of objects.keys()) if (!pointedTo.has(id)) place(id, null);
  for (const id of [...objects.keys()].sort((a, b) => a - b)) place(id, null);
  heap.style.minWidth = `${right}px`;
  heap.style.height = `${Math.max(0, bottom)}px`;
  return parents;
}

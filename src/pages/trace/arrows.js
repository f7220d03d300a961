// An arrow for each pointer. It goes straight to a neighbour, and to anything else along the gaps
// between the boxes.

/** @typedef {{left: number, top: number, right: number, bottom: number}} Rectangle */
/** @typedef {[number, number]} Point */

/** Arrows to different objects keep this far apart, in so many lanes. */
const LANE_WIDTH = 5;
const LANES_FROM_STACK = 6;
const LANES_IN_HEAP = 3;
const LABEL_HEIGHT = 16;
const CORNER_RADIUS = 8;

/**
 * @param {Boxes} boxes
 * @param {Map<number, HTMLElement>} objects
 * @param {Map<number, number | null>} parents
 */
function drawArrows(boxes, objects, parents) {
  const origin = byId("diagram").getBoundingClientRect();
  /** @returns {Rectangle} */
  const locate = (/** @type {Element} */ box) => {
    const { left, top, right, bottom } = box.getBoundingClientRect();
    return { left: left - origin.left, top: top - origin.top, right: right - origin.left, bottom: bottom - origin.top };
  };
  const paths = [];
  const onStack = [...new Set(boxes.links.filter((link) => !objects.has(link.from)).map((link) => link.pointer.block))];
  for (const { cell, pointer, from } of boxes.links) {
    const whole = boxes.blocks.get(pointer.block);
    if (!whole) continue;
    const start = targetCell(pointer);
    const parent = parents.get(pointer.block);
    const lane = objects.has(from) ? pointer.block % LANES_IN_HEAP : onStack.indexOf(pointer.block) % LANES_FROM_STACK;
    const ends = {
      dot: locate(/** @type {Element} */ (cell.lastElementChild)),
      source: locate(objects.get(from) ?? byId("stack")),
      target: locate(boxes.parts.get(partKey(pointer.block, start, pointer.stride)) ?? whole),
      whole: locate(whole),
      leavesArray: objects.has(from) && cell.closest(".array") !== null,
      isLeftClear: start === 0 && (parent === from || (parent === null && !objects.has(from))),
      startsRow: start === 0 && parent === null,
      isOnStack: !objects.has(pointer.block),
      overshoot: isOutside(pointer) ? Math.sign(pointer.bounds?.[0] || 1) : 0,
      lane: LANE_WIDTH * lane,
    };
    const path = svgElement("path", { class: "arrow", d: rounded(route(ends)) });
    path.classList.toggle("outside", isOutside(pointer));
    path.classList.toggle("suspended", cell.closest(".call:not(.running)") !== null);
    cell.onpointerenter = () => showBounds(boxes, pointer, path, true);
    cell.onpointerleave = () => showBounds(boxes, pointer, path, false);
    paths.push(path);
  }
  fill(byId("paths"), paths);
}

/**
 * The corners of an arrow.
 * @param {object} ends
 * @param {Rectangle} ends.dot
 * @param {Rectangle} ends.source The object or the stack that holds the pointer.
 * @param {Rectangle} ends.target
 * @param {Rectangle} ends.whole The target's object.
 * @param {boolean} ends.leavesArray
 * @param {boolean} ends.isLeftClear Whether nothing lies between the source and the target.
 * @param {boolean} ends.startsRow
 * @param {boolean} ends.isOnStack
 * @param {number} ends.overshoot 1 past the target's array, -1 before it, and otherwise 0.
 * @param {number} ends.lane
 * @returns {Point[]}
 */
function route({ dot, source, target, whole, leavesArray, isLeftClear, startsRow, isOnStack, overshoot, lane }) {
  const [x, y] = [(dot.left + dot.right) / 2, (dot.top + dot.bottom) / 2];
  const side = Math.min(target.top + 15, (target.top + target.bottom) / 2);
  const beside = source.right + CORNER_RADIUS + lane;
  if (isOnStack) {
    const gap = Math.max(beside, target.right + 2 * CORNER_RADIUS + lane);
    return [[x, y], [gap, y], [gap, side], [target.right, side]];
  }
  if (leavesArray && startsRow && target.top > source.bottom) {
    const [below, gap] = [source.bottom + LANE_WIDTH + lane, target.left - 2 * CORNER_RADIUS - lane];
    return [[x, y], [x, below], [gap, below], [gap, side], [target.left, side]];
  }
  if (isLeftClear && overshoot === 0 && beside < target.left) {
    return [[x, y], [beside, y], [beside, side], [target.left, side]];
  }
  // Labels are on the left, so the arrow comes down on the right. One that is out of bounds points
  // beside its array.
  let end = Math.max((target.left + target.right) / 2, target.right - 14);
  if (overshoot !== 0) end = overshoot > 0 ? target.right + LABEL_HEIGHT : target.left - LABEL_HEIGHT;
  const isInFirstRow = target.top - whole.top < LABEL_HEIGHT;
  const above = isInFirstRow ? whole.top - LABEL_HEIGHT - (lane % (LANES_IN_HEAP * LANE_WIDTH)) : target.top - CORNER_RADIUS;
  return [[x, y], [beside, y], [beside, above], [end, above], [end, overshoot === 0 ? target.top : side]];
}

/**
 * The path through some points, with round corners.
 * @param {Point[]} points
 */
function rounded(points) {
  const towards = (/** @type {Point} */ [x, y], /** @type {Point} */ [toX, toY]) => {
    const share = Math.min(0.5, CORNER_RADIUS / Math.hypot(toX - x, toY - y));
    return [x + (toX - x) * share, y + (toY - y) * share];
  };
  let path = `M${points[0]}`;
  for (let at = 1; at < points.length - 1; at++) {
    path += ` L${towards(points[at], points[at - 1])} Q${points[at]} ${towards(points[at], points[at + 1])}`;
  }
  return `${path} L${points[points.length - 1]}`;
}

/**
 * Outlines the elements that a pointer may reach, or stops doing so.
 * @param {Boxes} boxes
 * @param {Pointer} pointer
 * @param {Element} path
 * @param {boolean} isShown
 */
function showBounds(boxes, { block, cell, stride, bounds }, path, isShown) {
  path.classList.toggle("hovered", isShown);
  const end = cell + stride * (bounds?.[1] ?? 1);
  for (const [key, part] of boxes.parts) {
    const [owner, start, cells] = key.split(" ").map(Number);
    if (owner === block && cells === stride && start >= cell && start < end) part.classList.toggle("in-bounds", isShown);
  }
}

// Draws the control-flow graph. A deeper loop is darker, a fallback is dashed, a branch's edges are
// green for true and red for false, and a back edge is thick.

const MAX_BLOCKS_DRAWN = 300;
/** The graph shrinks to fit its pane, but no further than this. */
const MIN_GRAPH_SCALE = 0.7;

/**
 * @param {Block[]} blocks
 * @param {Set<number>} added The numbers of the blocks that are new.
 */
function drawGraph(blocks, added) {
  const isDrawn = blocks.length > 0 && blocks.length <= MAX_BLOCKS_DRAWN;
  const excess = blocks.length > MAX_BLOCKS_DRAWN ? `, and at most ${MAX_BLOCKS_DRAWN} are drawn` : "";
  byId("graph-note").textContent = counted(blocks.length, "block") + excess;
  const graph = byId("graph");
  graph.toggleAttribute("hidden", !isDrawn);
  if (!isDrawn) return byId("drawing").replaceChildren();
  const { nodes, edges, width, height } = layOutGraph(blocks);
  graph.setAttribute("viewBox", `0 0 ${width} ${height}`);
  graph.style.width = `clamp(${width * MIN_GRAPH_SCALE}px, 100%, ${width}px)`;
  fill(byId("drawing"), [...edges.map(drawEdge), ...nodes.map((node) => drawNode(node, added))]);
}

/**
 * @param {Vertex} node
 * @param {Set<number>} added
 */
function drawNode(node, added) {
  const block = /** @type {Block} */ (node.block);
  const rows = block.rows.map((row) => compilation.rows[row]);
  const lines = rows.filter(([, line]) => line > 0).map(([, line]) => locate(line).number);
  const [first, last] = [lines.reduce((a, b) => Math.min(a, b), Infinity), lines.reduce((a, b) => Math.max(a, b), 0)];
  const checks = rows.filter(([, , check]) => check).length;
  const title = svgElement("text", { class: "title", y: 14 }, `b${block.number}`);
  if (rows.some(([text]) => text.includes(": vector = "))) title.append(" vector");
  if (checks > 0) title.append(svgElement("tspan", { class: "stays" }, ` ${FATE_SIGNS.stays}${checks}`));
  const place = first === last ? `line ${first}` : `${first}–${last}`;
  const drawn = svgElement(
    "g",
    { class: "node", transform: `translate(${node.x} ${topOf(node.layer)})`, "data-name": `b${block.number}` },
    svgElement("title", {}, rows.map(([text]) => text).join("\n")),
    svgElement("rect", { x: -NODE.width / 2, width: NODE.width, height: NODE.height, rx: 5 }),
    title,
    svgElement("text", { class: "detail", y: 27 }, lines.length > 0 ? place : ""),
  );
  drawn.style.setProperty("--depth", `${Math.min(block.loopDepth, 4)}`);
  drawn.classList.toggle("fallback", block.isFallback);
  drawn.classList.toggle("added", added.has(block.number));
  return drawn;
}

/** @param {Edge} edge */
function drawEdge({ from, to, position, bends }) {
  const isBack = to.layer <= from.layer;
  const path = svgElement("path", { class: "edge", d: isBack ? backPath(from, to, bends) : forwardPath(from, to, bends) });
  path.classList.toggle("back", isBack);
  const exit = compilation.rows[from.block?.rows.at(-1) ?? 0][0];
  if (exit.trimStart().startsWith("branch")) path.classList.add(position === 0 ? "true" : "false");
  return path;
}

/**
 * A curve across the gap between two layers, upright at both ends.
 * @param {number} fromX
 * @param {number} fromY
 * @param {number} toX
 * @param {number} toY
 */
function crossing(fromX, fromY, toX, toY) {
  const middle = (fromY + toY) / 2;
  return ` C${fromX} ${middle} ${toX} ${middle} ${toX} ${toY}`;
}

/**
 * Where an edge meets a block's top or bottom: towards the vertex at its other end.
 * @param {Vertex} block
 * @param {Vertex} other
 */
function port(block, other) {
  const reach = NODE.width / 2 - 16;
  return block.x + Math.max(-reach, Math.min((other.x - block.x) / 2, reach));
}

/**
 * @param {Vertex} from
 * @param {Vertex} to
 * @param {Vertex[]} bends
 */
function forwardPath(from, to, bends) {
  let [x, y] = [port(from, bends[0] ?? to), topOf(from.layer) + NODE.height];
  let path = `M${x} ${y}`;
  for (const bend of bends) {
    path += `${crossing(x, y, bend.x, topOf(bend.layer))} v${NODE.height}`;
    [x, y] = [bend.x, topOf(bend.layer) + NODE.height];
  }
  const tip = 6;
  return `${path}${crossing(x, y, port(to, bends.at(-1) ?? from), topOf(to.layer) - tip)} v${tip}`;
}

/**
 * Leaves by a block's bottom, climbs through its bends, and comes down on the header. It turns in
 * the gaps between layers, where there is no block to cross.
 * @param {Vertex} from
 * @param {Vertex} to
 * @param {Vertex[]} bends
 */
function backPath(from, to, bends) {
  const [top, bottom] = [bends[0], bends[bends.length - 1]];
  const [exit, entry] = [topOf(from.layer) + NODE.height, topOf(to.layer)];
  const turn = SPACING.down * 0.7;
  const corner = (/** @type {Vertex} */ block, /** @type {Vertex} */ bend) =>
    block.x + Math.sign(bend.x - block.x) * (NODE.width / 2 - 6);
  const [start, end] = [corner(from, bottom), corner(to, top)];
  let path = `M${start} ${exit} C${start} ${exit + turn} ${bottom.x} ${exit + turn} ${bottom.x} ${exit}`;
  for (let at = bends.length - 1; at > 0; at--) {
    const y = topOf(bends[at].layer);
    path += ` V${y}${crossing(bends[at].x, y, bends[at - 1].x, y - SPACING.down)}`;
  }
  return `${path} V${entry} C${top.x} ${entry - turn} ${end} ${entry - turn} ${end} ${entry}`;
}

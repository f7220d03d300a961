// Lays a control-flow graph out in layers, after Sugiyama. Blocks come in reverse postorder, so an
// edge to an earlier block is a back edge, and the others make the layers. An edge that spans layers
// has a bend in each, which keeps it clear of the blocks there.

const NODE = { width: 74, height: 34, bendWidth: 2 };
const SPACING = { across: 12, down: 26, margin: 18 };
const SWEEPS = 8;

/**
 * A block, or a bend of an edge.
 * @typedef {object} Vertex
 * @property {Block | null} block
 * @property {number} layer
 * @property {number} x Of its centre.
 * @property {number} width
 * @property {Vertex[]} above
 * @property {Vertex[]} below
 */

/**
 * @typedef {object} Edge
 * @property {Vertex} from
 * @property {Vertex} to
 * @property {number} position Among the edges of `from`.
 * @property {Vertex[]} bends From the top down. Those of a back edge also pass both its ends.
 */

/** @param {Block[]} blocks */
function layOutGraph(blocks) {
  /** @returns {Vertex} */
  const vertex = (/** @type {Block | null} */ block, layer = 0) => {
    return { block, layer, x: 0, width: block ? NODE.width : NODE.bendWidth, above: [], below: [] };
  };
  const nodes = blocks.map((block) => vertex(block));
  const indices = new Map(blocks.map((block, index) => [block.number, index]));
  /** @type {Edge[]} */
  const edges = [];
  for (const [index, from] of nodes.entries()) {
    for (const [position, successor] of blocks[index].successors.entries()) {
      const target = indices.get(successor) ?? index;
      if (target > index) nodes[target].layer = Math.max(nodes[target].layer, from.layer + 1);
      edges.push({ from, to: nodes[target], position, bends: [] });
    }
    // What follows a loop goes below all of it, which keeps the graph narrow.
    const header = Math.min(...blocks[index].successors.map((successor) => indices.get(successor) ?? index));
    for (const successor of blocks.slice(header, index + 1).flatMap((block) => block.successors)) {
      const target = indices.get(successor) ?? index;
      if (target > index) nodes[target].layer = Math.max(nodes[target].layer, from.layer + 1);
    }
  }

  /** @type {Vertex[][]} */
  const layers = [];
  for (const node of nodes) (layers[node.layer] ??= []).push(node);
  for (const { from, to, bends } of edges) {
    const isBack = to.layer <= from.layer;
    const [first, last] = isBack ? [to.layer, from.layer] : [from.layer + 1, to.layer - 1];
    for (let layer = first; layer <= last; layer++) bends.push(vertex(null, layer));
    // Back edges start on the left, inner loops nearest, and so seldom cross the others.
    for (const bend of bends) layers[bend.layer].splice(isBack ? 0 : Infinity, 0, bend);
    if (isBack) {
      // Its end bends go where the blocks beside them go.
      [bends[0].above, bends[bends.length - 1].below] = [[to], [from]];
    }
    const chain = isBack ? bends : [from, ...bends, to];
    for (let at = 1; at < chain.length; at++) {
      chain[at - 1].below.push(chain[at]);
      chain[at].above.push(chain[at - 1]);
    }
  }

  for (const layer of layers) arrange(layer, () => []);
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    for (const layer of layers.toReversed()) arrange(layer, (it) => it.below);
    for (const layer of layers) arrange(layer, (it) => it.above);
  }
  const all = layers.flat();
  const left = all.reduce((least, it) => Math.min(least, it.x - it.width / 2), Infinity);
  for (const it of all) it.x += SPACING.margin - left;
  const width = all.reduce((most, it) => Math.max(most, it.x + it.width / 2), 0) + SPACING.margin;
  return { nodes, edges, width, height: topOf(layers.length) - SPACING.down + SPACING.margin };
}

/** @param {number} layer */
function topOf(layer) {
  return SPACING.margin + layer * (NODE.height + SPACING.down);
}

/**
 * Orders a layer by the mean position of each vertex's neighbours, and puts each as near to that
 * position as the others allow.
 * @param {Vertex[]} layer
 * @param {(vertex: Vertex) => Vertex[]} neighbours
 */
function arrange(layer, neighbours) {
  const wanted = new Map();
  for (const vertex of layer) {
    const near = neighbours(vertex);
    const mean = near.reduce((sum, it) => sum + it.x, 0) / near.length;
    // A bend that follows a block of its own layer stays on the side where it is.
    const side = near[0]?.layer === vertex.layer ? Math.sign(vertex.x - mean || 1) * (NODE.width / 2) : 0;
    wanted.set(vertex, near.length > 0 ? mean + side : vertex.x);
  }
  layer.sort((a, b) => wanted.get(a) - wanted.get(b));

  // Vertices that would overlap join in a run, which is centred on what its members want.
  /** @type {{members: Vertex[], width: number, sum: number}[]} `sum` is of the wanted left edges. */
  const runs = [];
  const leftOf = (/** @type {(typeof runs)[number]} */ run) => run.sum / run.members.length;
  for (const vertex of layer) {
    const width = vertex.width + SPACING.across;
    let run = { members: [vertex], width, sum: wanted.get(vertex) - width / 2 };
    for (let last = runs.at(-1); last && leftOf(last) + last.width > leftOf(run); last = runs.at(-1)) {
      last.sum += run.sum - run.members.length * last.width;
      last.width += run.width;
      last.members.push(...run.members);
      run = last;
      runs.pop();
    }
    runs.push(run);
  }
  for (const run of runs) {
    let left = leftOf(run);
    for (const vertex of run.members) {
      vertex.x = left + (vertex.width + SPACING.across) / 2;
      left += vertex.width + SPACING.across;
    }
  }
}

// The machine's state, a component to a row, in the notation that the trace was made with.

const NOTATIONS = {
  c0: {
    judgement: "H; S; η ⊢ e ▷ K",
    hole: /(?<!\w)(_)(?!\w)/,
    context: [["H", "just stored"], ["S", "callers"], ["η", "variables"]],
  },
  l3: {
    judgement: "S, M, R, B, K ⊢ e",
    hole: /(□)/,
    context: [["S", "variables"], ["M", "memory"], ["R", "returns"], ["B", "loops"]],
  },
};
const notation = NOTATIONS[recording.notation];

/** @type {Record<string, string>} */
const KINDS = { e: "evaluate", v: "value", s: "execute", f: "end" };

/** @param {number} step */
function drawMachine(step) {
  const texts = (/** @type {number} */ list) => recording.lists[list].map((text) => recording.texts[text]);
  /** @type {HTMLElement[]} */
  const rows = [];
  const addRow = (/** @type {string[]} */ [symbol, meaning], /** @type {Child[]} */ contents) => {
    rows.push(element("dt", "", element("b", "", symbol), meaning), element("dd", "", ...contents));
  };
  const control = element("mark", "", recording.texts[steps.control[step]]);
  addRow(["⊢", KINDS[steps.kind[step]]], [control]);
  if (steps.kind[step] !== "f") {
    const frames = texts(steps.continuation[step]).map(drawContinuationFrame);
    addRow(["K", "continuation"], frames.length > 0 ? frames : ["·"]);
  }
  for (const [index, text] of texts(steps.context[step]).entries()) addRow(notation.context[index], [text || "·"]);
  fill(byId("machine"), rows);
}

/** @param {string} text */
function drawContinuationFrame(text) {
  const parts = text.split(notation.hole).map((part, index) => (index % 2 ? element("span", "hole", part) : part));
  return element("span", "continuation-frame", ...parts);
}

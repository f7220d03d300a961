// Variables and objects as boxes. diagram.js places them, and joins them with arrows.

/** An array shows its first elements, its last, and those around any that matter now. */
const LEADING_ELEMENTS = 12;
/** How many more a click on a gap shows. */
const ELEMENTS_PER_CLICK = 50;
const MAX_FIELDS = 32;
const MAX_NESTING = 4;

/** @type {Map<string, number>} By an array's key, how many leading elements the user has asked for. */
const expanded = new Map();

/**
 * A pointer that has been drawn.
 * @typedef {object} Link
 * @property {HTMLElement} cell
 * @property {Pointer} pointer
 * @property {number} from The block that holds it.
 */

/**
 * Names the part of a block that starts at a cell and has so many.
 * @param {number} block
 * @param {number} cell
 * @param {number} cells
 */
function partKey(block, cell, cells) {
  return `${block} ${cell} ${cells}`;
}

/** @param {Pointer} pointer */
function isOutside({ bounds }) {
  return bounds !== null && (bounds[0] < 0 || bounds[0] >= bounds[1]);
}

/**
 * The first cell of the element that a pointer points to, or of the nearest one in its bounds.
 * @param {Pointer} pointer
 */
function targetCell({ cell, stride, bounds }) {
  const [offset, size] = bounds ?? [0, 1];
  return cell + stride * Math.max(0, Math.min(offset, size - 1));
}

/** Draws blocks as they are at one step, and notes the pointers in them. */
class Boxes {
  /**
   * @param {number} step
   * @param {() => void} redraw
   */
  constructor(step, redraw) {
    this.step = step;
    this.redraw = redraw;
    /** @type {Link[]} */
    this.links = [];
    /** @type {Map<number, HTMLElement>} */
    this.blocks = new Map();
    /** @type {Map<string, HTMLElement>} By `partKey`. */
    this.parts = new Map();
  }

  /** @param {number} id */
  block(id) {
    const { type, count } = memory.blocks[id];
    let box;
    if (type === null) box = this.cell(id, 0, "");
    else if (count === null || count === 1) box = this.part(id, 0, type, 0);
    else box = this.array(id, 0, type, count, 0);
    this.blocks.set(id, box);
    return box;
  }

  /**
   * @param {number} block
   * @param {number} start
   * @param {number} typeId
   * @param {number} depth
   * @returns {HTMLElement}
   */
  part(block, start, typeId, depth) {
    const type = memory.types[typeId];
    let box;
    if (type.zero !== undefined) box = this.cell(block, start, type.zero);
    else if (depth === MAX_NESTING) box = element("div", "cell absent", "…");
    else if (type.array) box = this.array(block, start, type.array.element, type.array.length, depth);
    else box = this.record(block, start, type.fields ?? [], depth);
    this.parts.set(partKey(block, start, type.cells), box);
    return box;
  }

  /**
   * @param {number} block
   * @param {number} start
   * @param {NonNullable<Type["fields"]>} fields
   * @param {number} depth
   */
  record(block, start, fields, depth) {
    const box = element("div", "record fields");
    for (const field of fields.slice(0, MAX_FIELDS)) {
      box.append(element("span", "name", field.name), this.part(block, start + field.start, field.type, depth + 1));
    }
    if (fields.length > MAX_FIELDS) box.append(element("span", "label", `${fields.length - MAX_FIELDS} more`));
    return box;
  }

  /**
   * @param {number} block
   * @param {number} start
   * @param {number} typeId
   * @param {number} length
   * @param {number} depth
   */
  array(block, start, typeId, length, depth) {
    const stride = memory.types[typeId].cells;
    const key = partKey(block, start, stride * length);
    const leading = expanded.get(key) ?? LEADING_ELEMENTS;
    const box = element("div", "array");
    if (length === 0) box.append(element("span", "label", "empty"));
    let next = 0;
    for (const index of this.shownElements(block, start, stride, length, leading)) {
      if (index > next) {
        const gap = element("button", "", `${index - next} more`);
        gap.onclick = () => {
          expanded.set(key, leading + ELEMENTS_PER_CLICK);
          this.redraw();
        };
        box.append(gap);
      }
      const part = this.part(block, start + index * stride, typeId, depth + 1);
      box.append(element("div", "element", part, element("div", "label", `${index}`)));
      next = index + 1;
    }
    return box;
  }

  /**
   * The indices to show, in order.
   * @param {number} block
   * @param {number} start
   * @param {number} stride
   * @param {number} length
   * @param {number} leading
   */
  shownElements(block, start, stride, length, leading) {
    const indices = new Set([length - 1]);
    for (let index = 0; index < Math.min(leading, length); index++) indices.add(index);
    const targets = this.links.filter((link) => link.pointer.block === block).map((link) => targetCell(link.pointer));
    for (const cell of [latestCell(block, this.step) ?? start, ...targets]) {
      const index = Math.floor((cell - start) / stride);
      indices.add(index - 1).add(index).add(index + 1);
    }
    return [...indices].filter((index) => index >= 0 && index < length).sort((a, b) => a - b);
  }

  /**
   * @param {number} block
   * @param {number} cell
   * @param {string} zero
   */
  cell(block, cell, zero) {
    const write = latestWrite(block, cell, this.step);
    const unwritten = cell < memory.blocks[block].known ? zero : "?";
    const { text, pointer } = write?.contents ?? { text: unwritten, pointer: null };
    const box = element("div", "cell", text);
    box.classList.toggle("absent", ["null", "nothing", "?"].includes(text));
    box.classList.toggle("changed", this.step > 0 && write?.step === this.step);
    if (pointer) {
      box.classList.add("pointer");
      box.classList.toggle("outside", isOutside(pointer));
      const [offset, size] = pointer.bounds ?? [0, 1];
      if (offset !== 0 || size !== 1) box.append(element("span", "label", `offset ${offset}, size ${size}`));
      box.append(element("span", "dot"));
      this.links.push({ cell: box, pointer, from: block });
    }
    return box;
  }
}

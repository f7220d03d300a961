// A listing of a source file, coloured, in which a stretch of text can be marked.

/**
 * @typedef {object} SourceFile
 * @property {string} name
 * @property {string} text
 * @property {number} omitted How many lines follow those in `text`.
 */

/** @typedef {{start: number, end: number, className: string}} Stretch */

/** The keywords of all the languages. A name that is one only in another language is coloured too. */
const KEYWORDS = new Set(
  `alloc alloc_array arr assert bool break char continue do else for foreign fun if int ptr rec return
   string struct then typ typedef var void where while`.split(/\s+/),
);
const LITERALS = new Set(["true", "false", "NULL", "null", "none"]);
const TOKEN =
  /(?<comment>\/\/.*|#.*|\/\*[^]*?(?:\*\/|$))|(?<literal>"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])'|\d\w*)|[A-Za-z_]\w*/g;

class SourceListing {
  /** @param {SourceFile} file */
  constructor(file) {
    this.text = file.text;
    this.bytes = new TextEncoder().encode(file.text);
    this.lines = file.text.replace(/\n$/, "").split("\n");
    /** Where each line starts in the text. */
    this.starts = [0];
    for (const line of this.lines) this.starts.push(this.starts[this.starts.length - 1] + line.length + 1);
    /** @type {Stretch[][]} By line. */
    this.tokens = this.lines.map(() => []);
    this.findTokens();
    /** @type {number[]} */
    this.markedLines = [];
    this.rows = this.lines.map((_, index) => {
      const row = element("div", "row", element("span", "gutter", `${index + 1}`), this.code(index));
      row.dataset.line = `${index + 1}`;
      return row;
    });
    this.element = element("div", "listing wrapped");
    fill(this.element, this.rows);
    if (file.omitted > 0) addNote(`The last ${counted(file.omitted, "line")} of ${file.name} are left out.`);
  }

  findTokens() {
    for (const match of this.text.matchAll(TOKEN)) {
      let className = "";
      if (match.groups?.comment) className = "comment";
      else if (match.groups?.literal || LITERALS.has(match[0])) className = "literal";
      else if (KEYWORDS.has(match[0])) className = "keyword";
      else continue;
      const end = match.index + match[0].length;
      for (const line of this.linesOf(match.index, end)) this.tokens[line].push({ start: match.index, end, className });
    }
  }

  /**
   * The indices of the lines that a stretch touches.
   * @param {number} start
   * @param {number} end
   */
  linesOf(start, end) {
    const lines = [];
    let line = countUpTo(this.starts, start) - 1;
    for (; line < this.lines.length && this.starts[line] <= Math.max(start, end - 1); line++) lines.push(line);
    return lines;
  }

  /**
   * The coloured text of a line, or of its part between two positions in the whole text.
   * @param {number} line
   */
  code(line, start = 0, end = Infinity) {
    const code = element("span", "");
    let at = Math.max(start, this.starts[line]);
    end = Math.min(end, this.starts[line + 1] - 1);
    for (const token of this.tokens[line]) {
      const [from, to] = [Math.max(token.start, at), Math.min(token.end, end)];
      if (from >= to) continue;
      code.append(this.text.slice(at, from), element("span", token.className, this.text.slice(from, to)));
      at = to;
    }
    code.append(this.text.slice(at, Math.max(at, end)));
    return code;
  }

  /**
   * Marks the text between two offsets in the file's bytes, and removes the mark before.
   * @param {number} startByte
   * @param {number} endByte
   */
  mark(startByte, endByte) {
    for (const line of this.markedLines) this.rows[line].lastChild?.replaceWith(this.code(line));
    this.markedLines = [];
    if (startByte >= this.bytes.length) return;
    const [start, end] = [this.position(startByte), this.position(endByte)];
    this.markedLines = this.linesOf(start, end);
    for (const line of this.markedLines) {
      const marked = element("mark", "", this.code(line, start, end));
      const parts = [this.code(line, 0, start), marked, this.code(line, end)];
      this.rows[line].lastChild?.replaceWith(element("span", "", ...parts));
    }
  }

  /** @param {number} offset In bytes of UTF-8. */
  position(offset) {
    if (this.bytes.length === this.text.length) return offset;
    return new TextDecoder("utf-8", { ignoreBOM: true }).decode(this.bytes.subarray(0, offset)).length;
  }
}

/**
 * How many of the sorted numbers are at most `limit`.
 * @param {ArrayLike<number>} sorted
 * @param {number} limit
 */
function countUpTo(sorted, limit) {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] <= limit) low = middle + 1;
    else high = middle;
  }
  return low;
}

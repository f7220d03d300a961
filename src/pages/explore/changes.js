// What a pass changed. Values and blocks keep their names from pass to pass, so rows are compared
// by their text, and no search for a common subsequence is needed.

/**
 * A row of a listing that shows a stage together with the one before.
 * @typedef {object} Entry
 * @property {number} row
 * @property {number} block Its block's number.
 * @property {boolean} isLabel
 * @property {"same" | "added" | "removed" | "moved"} change
 * @property {number} [from] The block that a moved row has left.
 */

/** @type {Map<object, Entry[]>} By stage. */
const knownEntries = new Map();

/**
 * @param {FunctionHistory} history
 * @param {number} index
 */
function entriesOf(history, index) {
  const stage = history.stages[index];
  let entries = knownEntries.get(stage);
  if (!entries) {
    entries = flatten(blocksAfter(history, index));
    const followsPass = index > 0 && stage.blocks !== null && stage.pass !== "final";
    if (followsPass) entries = compare(flatten(blocksAfter(history, index - 1)), entries);
    knownEntries.set(stage, entries);
  }
  return entries;
}

/**
 * @param {Block[]} blocks
 * @returns {Entry[]}
 */
function flatten(blocks) {
  return blocks.flatMap(({ number, rows }) =>
    rows.map((row, index) => ({ row, block: number, isLabel: index === 0, change: /** @type {const} */ ("same") })),
  );
}

/**
 * The entries of `after`, with those that are gone from `before` put back among them.
 * @param {Entry[]} before
 * @param {Entry[]} after
 */
function compare(before, after) {
  const text = (/** @type {Entry} */ entry) => compilation.rows[entry.row][0];
  const inPlace = (/** @type {Entry} */ entry) => `${entry.block} ${text(entry)}`;
  const anywhere = (/** @type {Entry} */ entry) => `${compilation.rows[entry.row][1]} ${text(entry)}`;
  // What a row defines, or else only its kind.
  const subject = (/** @type {Entry} */ entry) => `${entry.block} ${text(entry).match(/\w+/)}`;

  /** @type {Map<Entry, Entry>} From each old entry to the new one that stands for it. */
  const successors = new Map();
  /** @type {Map<Entry, Entry>} */
  const predecessors = new Map();
  const pair = (/** @type {(entry: Entry) => string} */ key) => {
    const waiting = Map.groupBy(before.filter((entry) => !successors.has(entry)).reverse(), key);
    for (const entry of after) {
      const old = predecessors.has(entry) ? undefined : waiting.get(key(entry))?.pop();
      if (!old) continue;
      successors.set(old, entry);
      predecessors.set(entry, old);
    }
  };
  pair(inPlace);
  pair(anywhere);
  pair(subject);

  /** @type {Map<Entry | null, Entry[]>} The removed entries that follow each new one. */
  const removed = new Map();
  /** @type {Entry | null} */
  let anchor = null;
  const lastOfBlock = new Map(after.map((entry) => [entry.block, entry]));
  for (const old of before) {
    const successor = successors.get(old);
    if (successor) {
      if (successor.block === old.block) anchor = successor;
      continue;
    }
    // A removed block goes between blocks, and not into one.
    if (old.isLabel && anchor) anchor = lastOfBlock.get(anchor.block) ?? anchor;
    const following = removed.get(anchor) ?? [];
    following.push({ ...old, change: "removed" });
    removed.set(anchor, following);
  }

  const merged = removed.get(null) ?? [];
  for (const entry of after) {
    const old = predecessors.get(entry);
    if (!old) merged.push({ ...entry, change: "added" });
    else if (text(old) !== text(entry)) merged.push({ ...old, change: "removed" }, { ...entry, change: "added" });
    else if (old.block !== entry.block) merged.push({ ...entry, change: "moved", from: old.block });
    else merged.push(entry);
    merged.push(...(removed.get(entry) ?? []));
  }
  return merged;
}

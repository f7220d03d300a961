// Making and finding elements. Strings become text nodes here, so no text is ever read as markup.

/** @typedef {Node | string} Child */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {Child[]} children
 */
function element(tag, className, ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 * @param {Child[]} children
 */
function svgElement(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, String(value));
  made.append(...children);
  return made;
}

/** @param {string} id */
function byId(id) {
  return /** @type {HTMLElement} */ (document.getElementById(id));
}

/**
 * Replaces an element's children. There may be more of them than a call can take as arguments.
 * @param {Element} parent
 * @param {Iterable<Child>} children
 */
function fill(parent, children) {
  const fragment = new DocumentFragment();
  for (const child of children) fragment.append(child);
  parent.replaceChildren(fragment);
}

/**
 * Scrolls the pane that holds an element, and nothing else, if the element is out of view or nearly so.
 * @param {Element} target
 */
function reveal(target) {
  const scroller = target.closest(".scroller");
  if (!scroller) return;
  const view = scroller.getBoundingClientRect();
  const { top, bottom } = target.getBoundingClientRect();
  const isInView = top >= view.top && bottom <= view.bottom - view.height / 8;
  if (!isInView) scroller.scrollTop += top - view.top - view.height / 3;
}

/**
 * Says what the page has left out, under its header.
 * @param {string} text
 */
function addNote(text) {
  document.querySelector("main")?.before(element("p", "note", text));
}

/**
 * `1 step`, `2,000 steps`.
 * @param {number} count
 * @param {string} noun
 */
function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

/**
 * Calls the action of each key that is pressed without a modifier.
 * @param {Record<string, () => void>} actions By `KeyboardEvent.key`.
 */
function bindKeys(actions) {
  document.addEventListener("keydown", (event) => {
    const isOurs = !(event.altKey || event.ctrlKey || event.metaKey);
    if (isOurs && Object.hasOwn(actions, event.key) && !(event.target instanceof HTMLSelectElement)) {
      event.preventDefault();
      actions[event.key]();
    }
  });
}

/** The data that the compiler put in the page. */
function pageData() {
  return JSON.parse(byId("data").textContent ?? "");
}

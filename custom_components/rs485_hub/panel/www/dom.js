/** @typedef {Node | string | null | undefined | false} Child */

/**
 * Make an element. Strings become text nodes, so no name is ever taken for markup.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} [properties]
 * @param {Child[]} children
 */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  fill(made, ...children);
  return /** @type {HTMLElementTagNameMap[Tag]} */ (made);
}

/**
 * @param {Element} parent
 * @param {Child[]} children
 */
export function fill(parent, ...children) {
  parent.replaceChildren(...children.flatMap((child) => (child ? [child] : [])));
}

/**
 * Set a text only if it differs, which keeps a selection and spares screen readers.
 * @param {Element} target
 * @param {string} text
 */
export function setText(target, text) {
  if (target.textContent !== text) target.textContent = text;
}

/**
 * @param {string} label
 * @param {HTMLElement} control
 */
export function field(label, control) {
  control.ariaLabel = label;
  return element("label", { className: "field" }, element("span", {}, label), control);
}

/**
 * @param {string} label
 * @param {HTMLInputElement} box
 */
export function checkField(label, box) {
  return element("label", { className: "check" }, box, label);
}

/**
 * Replace a list's options if they differ, and keep its choice if that remains.
 * @param {HTMLSelectElement} select
 * @param {[value: string, label: string][]} options
 */
export function setOptions(select, options) {
  const present = [...select.options].map(({ value, text }) => [value, text]);
  if (JSON.stringify(present) === JSON.stringify(options)) return;
  const chosen = select.value;
  fill(select, ...options.map(([value, label]) => new Option(label, value)));
  if (options.some(([value]) => value === chosen)) select.value = chosen;
}

/** @param {string[]} headings */
export function tableHead(headings) {
  const cells = headings.map((heading) => element("th", { scope: "col" }, heading));
  return element("thead", {}, element("tr", {}, ...cells));
}

/**
 * A cell that names its column when the table is stacked on a phone.
 * @param {string} heading
 * @param {Child[]} children
 */
export function labelledCell(heading, ...children) {
  const cell = element("td", {}, ...children);
  cell.dataset.label = heading;
  return cell;
}

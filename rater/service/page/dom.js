// Helpers that the rest of the page uses to build and find its elements.
//
// Elements are made only here, and text goes into them only as text. So nothing that a manual or a
// policy holds can ever be read as markup.

/**
 * Make an element, as in element("p", { class: "note" }, "Required.").
 * A child is an element or a string. An attribute or a child that is null or undefined is left out.
 */
export function element(tag, attributes = {}, ...children) {
  const node = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (value != null) node.setAttribute(name, value);
  }
  node.append(...children.filter((child) => child != null));
  return node;
}

/** Find an element of index.html by its id. */
export const byId = (id) => document.getElementById(id);

/** Make one choice for a select or a datalist. */
export const option = (value, text = value) => element("option", { value }, text);

/** Make the small "row 2" by which the service's messages know a row. Number 0 gives null. */
export const rowLabel = (number) => (number ? element("small", {}, `row ${number}`) : null);

/** Make an element that holds a figure, or a dash if there is none. `clearFigures` finds these. */
export function figure(tag, text) {
  const shown = text ?? "–";
  // A number must not break across lines, as it would then read as another. Other text may.
  const isNumber = /^[-+]?[\d,.]+$/.test(shown);
  return element(tag, { class: isNumber ? "figure number" : "figure" }, shown);
}

/** Make a line of small print. */
export const note = (text) => element("p", { class: "note" }, text);

/** Write true and false as a manual does, as "yes" and "no". Any other value is left as it is. */
export function worded(value) {
  if (typeof value !== "boolean") return value;
  return value ? "yes" : "no";
}

// Shows the notices above the form: what a file held that the form does not, and why an edit to the
// manual is not being served. A notice stays until it is replaced, and is printed with the quote.

import { byId, element } from "./dom.js";

const MOST_NOTES = 50; // in the list for one file

/** Report on the file that was opened, with a list of notes. No text clears the notice. */
export function showFileReport(text, notes = []) {
  if (!text) return byId("file-report").replaceChildren();
  const shown = notes.slice(0, MOST_NOTES);
  if (notes.length > MOST_NOTES) shown.push(`And ${notes.length - MOST_NOTES} more.`);
  const list = element("ul", {}, ...shown.map((note) => element("li", {}, note)));
  const dismiss = element("button", { type: "button" }, "Dismiss");
  dismiss.addEventListener("click", () => showFileReport());
  byId("file-report").replaceChildren(element("p", {}, text), list, dismiss);
}

/** Say why the manual's latest edit is not served. No error clears the notice. */
export function showReloadError(error) {
  const text = "The manual's latest edit does not check, so its last good version is quoted.";
  const parts = error ? [element("p", {}, text), element("pre", {}, error)] : [];
  byId("reload-error").replaceChildren(...parts);
}

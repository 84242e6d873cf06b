// Readies the page for paper, whether by its Print button or by the browser's own command.
//
// print.css hides the form and the buttons. That leaves a heading that says what was quoted, the
// premium, and the worksheet, which lists every input. The worksheet's sections are opened while
// the page is printed, and are then put back as they were.

import { byId, element } from "./dom.js";

let openedForPrint = [];

/** Fill the heading of a printed quote, from the manual's name and the results of the quote. */
export function showPrintedHeading(manualName, results) {
  const editions = results.map(({ answer, edition }) => answer.edition ?? edition);
  const facts = [
    ["Policy ID", results[0].answer.policy_id],
    ["Manual", manualName],
    [editions.length > 1 ? "Editions" : "Edition", editions.join(" and ")],
    ["Quoted on", new Date().toLocaleDateString(undefined, { dateStyle: "long" })],
  ];
  const items = facts
    .filter(([, value]) => value)
    .map(([name, value]) => element("div", {}, element("dt", {}, name), element("dd", {}, value)));
  byId("printed-heading").replaceChildren(...items);
}

window.addEventListener("beforeprint", () => {
  openedForPrint = [...document.querySelectorAll("#worksheet details:not([open])")];
  for (const section of openedForPrint) section.open = true;
});
window.addEventListener("afterprint", () => {
  for (const section of openedForPrint) section.open = false;
});
byId("print").addEventListener("click", () => window.print());

// Makes the *worksheet*: every lookup and calculation on the way to the premium, row by row.
//
// results.js passes in one *result* for each edition that rated the policy. A result has the
// edition's `label`, the service's `answer` with its `steps`, and the policy's `rows` in the order
// in which the answer numbers them. A row's steps are shown in *sections* that open and close, such
// as one for its inputs and one for each coverage. Two editions stand side by side.

import { element, figure, note, rowLabel } from "./dom.js";

const openSections = new Set(); // the keys of those that stay open from one answer to the next

/** Make the figures that stand side by side at the right of a worksheet's heading. */
function figures(texts) {
  return element("span", { class: "figures" }, ...texts.map((text) => figure("span", text)));
}

/** Make the worksheet's elements from the rated results: a heading for each row, then sections. */
export function worksheet(policy, results, titleOf) {
  const editions = results.map(({ label }) => label);
  const elements = [element("h2", {}, "Worksheet", figures(editions))];
  for (const [row, sections] of groupSteps(policy, results)) {
    const number = results[0].rows.indexOf(row) + 1;
    elements.push(element("h3", {}, policy.fullNameOf(row), " ", rowLabel(number)));
    for (const [name, stepsByEdition] of sections) {
      elements.push(section(`${number}/${name}`, titleOf(name).trim(), stepsByEdition, editions));
    }
  }
  for (const { answer } of results) {
    elements.push(note(`${answer.manual}, fingerprint ${answer.fingerprint}`));
  }
  return elements;
}

/** Group the steps by row of the policy, then by section, and then in a list for each edition. */
function groupSteps(policy, results) {
  const byRow = new Map();
  results.forEach(({ answer, rows }, side) => {
    for (const step of answer.steps) {
      const row = step.row === null ? policy.top : rows[step.row];
      if (!byRow.has(row)) byRow.set(row, new Map());
      const sections = byRow.get(row);
      const name = sectionOf(step);
      if (!sections.has(name))
        sections.set(
          name,
          results.map(() => []),
        );
      sections.get(name)[side].push(step);
    }
  });
  return byRow;
}

/** Name a step's section. A leading space keeps the fixed names apart from any coverage's. */
function sectionOf(step) {
  if (step.coverage) return step.coverage;
  if (step.kind === "input") return " Inputs";
  if (step.kind === "total") return " Total";
  return " For other rows";
}

/**
 * Make one section of the worksheet: a title with the figures that it ends at, which opens to show
 * a table of steps for each edition. `key` identifies the section in `openSections`.
 */
function section(key, title, stepsByEdition, editions) {
  const isEnd = (step) => step.kind === "result" || step.kind === "total";
  const ends = stepsByEdition.map((steps) => steps.findLast(isEnd)?.shown);
  // A coverage that is not bought ends at no figure, and gets a dash.
  const isCoverage = stepsByEdition.flat().some((step) => step.coverage);
  const endFigures = figures(isCoverage || ends.some(Boolean) ? ends : []);
  if (stepsByEdition.flat().every((step) => step.kind === "total")) {
    return element("div", { class: "subtotal" }, title, endFigures); // there is nothing to open
  }
  const tables = stepsByEdition.map((steps, side) => {
    const caption = editions.length > 1 ? element("caption", {}, editions[side]) : null;
    return element("table", {}, caption, ...steps.map(stepLine));
  });
  const summary = element("summary", {}, title, endFigures);
  const details = element("details", {}, summary, element("div", { class: "sides" }, ...tables));
  details.open = openSections.has(key);
  details.addEventListener("toggle", () => {
    if (details.open) openSections.add(key);
    else openSections.delete(key);
  });
  return details;
}

/** Make the line for one step: its working, with its source and assumptions, and its value. */
function stepLine(step) {
  const isLookup = step.kind === "lookup";
  const source = isLookup ? [step.title, step.cite, step.layer, step.cell] : [step.cite];
  const assumptions = step.assumptions.map((text) => `Assumed: ${text}`);
  const notes = [source.filter(Boolean).join("; "), ...assumptions].filter(Boolean);
  const label = element("th", { scope: "row" }, workingOf(step), ...notes.map(note));
  return element("tr", {}, label, figure("td", step.shown));
}

/** Say what a step is and how it was worked out. A lookup's working already names its table. */
function workingOf(step) {
  if (step.kind === "lookup") return step.working ?? "";
  let name = step.title ?? step.name;
  if (step.kind === "default") name += " (default)";
  const separator = step.kind === "reference" ? " " : " = ";
  return [name, step.working].filter(Boolean).join(separator);
}

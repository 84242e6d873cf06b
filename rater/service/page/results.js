// Shows the premium and the worksheet, with a column for each edition that was quoted.
//
// page.js passes in one *result* for each edition, of which there are one or two. A result has the
// `edition`, the `titles` of its coverages, the service's `answer`, and the policy's `rows` in the
// order in which the answer numbers them. The *worksheet* is the answer's `steps`: every lookup and
// calculation on the way to the premium. Amounts are strings of digits (see decimals.js).

import { change, withCommas } from "./decimals.js";
import { byId, element, rowLabel, worded } from "./dom.js";

const openSections = new Set(); // the worksheet's, which stay open from one answer to the next

/** Return whether a result has a premium. */
const isRated = ({ answer }) => answer.status === "rated";

/** Make an element that holds a figure, or a dash if there is none. `clearFigures` finds these. */
const figure = (tag, text) => element(tag, { class: "figure" }, text ?? "–");

/** Make the figures that stand side by side at the right of a worksheet's heading. */
function figures(texts) {
  return element("span", { class: "figures" }, ...texts.map((text) => figure("span", text)));
}

/** Make a line of small print. */
const note = (text) => element("p", { class: "note" }, text);

/** Blank out every figure at once. The labels stay, so that the page does not jump at every key. */
export function clearFigures() {
  byId("results").setAttribute("aria-busy", true);
  byId("status").textContent = "";
  for (const cell of byId("results").querySelectorAll(".figure")) cell.textContent = "…";
}

/** Show the status line and any problems, and the premium and worksheet if an edition has them. */
export function showResults(policy, results) {
  // Where two editions are compared, each message says which one it is about.
  const labelled = ({ edition }, text) => (results.length > 1 ? `${edition}: ${text}` : text);
  // The title of a coverage, a charge or an output comes from the first edition that has it.
  const titleOf = (name) => results.map(({ titles }) => titles[name]).find(Boolean) ?? name;

  const statuses = results.map((result) => labelled(result, statusOf(result)));
  byId("status").textContent = statuses.join("; ");
  const problems = results.flatMap((result) => {
    const messages = result.answer.warnings ?? [result.answer.reason];
    return messages.map((text) => element("p", { class: "problem" }, labelled(result, text)));
  });
  const rated = results.filter(isRated);
  if (rated.length) {
    byId("premium").replaceChildren(...problems, premiumTable(results, titleOf));
    byId("worksheet").replaceChildren(...worksheet(policy, rated, titleOf));
  } else {
    byId("premium").replaceChildren(...problems);
    byId("worksheet").replaceChildren();
  }
  byId("results").setAttribute("aria-busy", false);
}

/** Sum a result up for the status line, as "Total 1,204.50" or "Not rated (referred)". */
function statusOf(result) {
  const { total, status } = result.answer;
  return isRated(result) ? `Total ${withCommas(total)}` : `Not rated (${status})`;
}

/** Make the table of premiums, charges and outputs. Two editions get a column for the change. */
function premiumTable(results, titleOf) {
  const answers = results.map(({ answer }) => answer);
  const isComparison = results.length > 1;
  const lines = [];
  for (const [name, amounts] of sideBySide(answers, "premiums")) {
    lines.push(moneyLine(results, titleOf(name), amounts));
  }
  const totals = answers.map((answer) => answer.total);
  lines.push(moneyLine(results, "Total premium", totals, "total"));
  const charges = sideBySide(answers, "charges");
  for (const [name, amounts] of charges) lines.push(moneyLine(results, titleOf(name), amounts));
  if (charges.length) {
    const amountsDue = answers.map((answer) => answer.amount_due);
    lines.push(moneyLine(results, "Amount due", amountsDue, "total"));
  }
  for (const [name, values] of sideBySide(answers, "outputs")) {
    const cells = values.map(worded);
    if (isComparison) cells.push(""); // an output is no amount, so it has no change
    lines.push(tableLine(titleOf(name), cells));
  }
  const headings = ["Coverage", ...results.map(({ edition }) => edition)];
  if (isComparison) headings.push("Change");
  const head = element("tr", {}, ...headings.map((text) => element("th", { scope: "col" }, text)));
  return element("table", {}, element("thead", {}, head), element("tbody", {}, ...lines));
}

/** Pair each name in one field of the answers with its value in each: [["bi", ["213", "194"]]]. */
function sideBySide(answers, field) {
  const names = new Set(answers.flatMap((answer) => Object.keys(answer[field] ?? {})));
  return [...names].map((name) => [name, answers.map((answer) => answer[field]?.[name])]);
}

/** Make a line with an amount for each edition, and the change if there are two that both rate. */
function moneyLine(results, title, amounts, className) {
  const cells = amounts.map((amount) => amount && withCommas(amount));
  if (results.length > 1) {
    const [before, after] = amounts;
    cells.push(results.every(isRated) ? change(before ?? "0", after ?? "0") : null);
  }
  return tableLine(title, cells, className);
}

/** Make a line of the premium table, from its title and its figures. */
function tableLine(title, cells, className) {
  const heading = element("th", { scope: "row" }, title);
  return element("tr", { class: className }, heading, ...cells.map((text) => figure("td", text)));
}

/** Make the worksheet's elements from the rated results: a heading for each row, then sections. */
function worksheet(policy, results, titleOf) {
  const editions = results.map(({ edition }) => edition);
  const elements = [element("h2", {}, "Worksheet", figures(editions))];
  for (const [row, sections] of groupSteps(policy, results)) {
    const number = results[0].rows.indexOf(row) + 1;
    elements.push(element("h3", {}, policy.nameOf(row), " ", rowLabel(number)));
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
      if (!sections.has(name)) sections.set(name, results.map(() => []));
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
  const endFigures = figures(ends.some(Boolean) ? ends : []);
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

// Shows the premium and the worksheet, with a column for each edition that was quoted.
//
// page.js passes in one *result* for each edition, of which there are one or two. A result has the
// edition's `label`, the `titles` of its coverages, the service's `answer`, and the policy's `rows`
// in the order in which the answer numbers them. It also has the faults that faults.js sorted into
// `needed` and `wrong`. Amounts are strings of digits (see decimals.js).

import { change, withCommas } from "./decimals.js";
import { byId, element, figure, note, worded } from "./dom.js";
import { worksheet } from "./worksheet.js";

/** Return whether a result has a premium. */
const isRated = ({ answer }) => answer.status === "rated";

/** Blank out every figure at once. The labels stay, so that the page does not jump at every key. */
export function clearFigures() {
  byId("results").setAttribute("aria-busy", true);
  byId("status").textContent = "";
  byId("print").disabled = true;
  for (const cell of byId("results").querySelectorAll(".figure")) cell.textContent = "…";
}

/**
 * Show the status line, any problems and what is still needed, and the premium and worksheet if an
 * edition has them. `goTo(row, input)` puts the cursor in a field of the form.
 */
export function showResults(policy, results, goTo) {
  // Where two editions are compared, each message says which one it is about.
  const labelled = ({ label }, text) => (results.length > 1 ? `${label}: ${text}` : text);
  // The title of a coverage, a charge or an output comes from the first edition that has it.
  const titleOf = (name) => results.map(({ titles }) => titles[name]).find(Boolean) ?? name;

  const statuses = results.map((result) => labelled(result, statusOf(policy, result)));
  byId("status").textContent = statuses.join("; ");
  const problems = results.flatMap((result) =>
    problemsOf(policy, result).map((text) =>
      element("p", { class: "problem" }, labelled(result, text)),
    ),
  );
  const rated = results.filter(isRated);
  const table = rated.length ? [premiumTable(results, titleOf)] : [];
  byId("premium").replaceChildren(...problems, ...stillNeeded(policy, results, goTo), ...table);
  byId("worksheet").replaceChildren(...(rated.length ? worksheet(policy, rated, titleOf) : []));
  byId("print").disabled = !rated.length;
  byId("results").setAttribute("aria-busy", false);
}

/** Sum a result up for the status line, as "Total 1,204.50" or "Not rated (referred)". */
function statusOf(policy, result) {
  const { answer, needed, wrong } = result;
  if (isRated(result)) return `Total ${withCommas(answer.total)}`;
  if (needed.length && !wrong.length) {
    const [first, ...rest] = byRow(policy, needed).flatMap(([, faults]) => faults);
    return `Still needed: ${first.input.title}${rest.length ? ` and ${rest.length} more` : ""}`;
  }
  if (policy.isBlank() && answer.status !== "error") return "Not rated yet";
  return `Not rated (${needed.length ? wrong[0].status : answer.status})`;
}

/** List a result's warnings, or else why it is not rated, apart from blank fields. */
function problemsOf(policy, { answer, needed, wrong }) {
  if (answer.warnings) return answer.warnings;
  if (!needed.length) return [answer.reason];
  return wrong.slice(0, 1).map(({ row, reason }) => `${policy.fullNameOf(row)}: ${reason}`);
}

/** Group faults of fields as [row, faults], the policy's own first, with one for each field. */
function byRow(policy, faults) {
  const groups = [policy.top, ...policy.everyRow()].map((row) => {
    const own = faults.filter((fault) => fault.row === row);
    const byInput = new Map(own.map((fault) => [fault.input.name, fault]));
    return [row, [...byInput.values()]];
  });
  return groups.filter(([, own]) => own.length);
}

/** Make the list of the blank fields that a premium needs, by row. Each leads to its field. */
function stillNeeded(policy, results, goTo) {
  const needed = results.flatMap((result) => result.needed);
  const items = byRow(policy, needed).flatMap(([row, faults]) => {
    const links = faults.map(({ input, reason }) => {
      const link = element("button", { type: "button", class: "link" }, input.title);
      link.addEventListener("click", () => goTo(row, input));
      // A field that is not always required needs a word on why it is this time.
      return element("dd", {}, link, input.required ? null : note(reason));
    });
    return [element("dt", {}, policy.fullNameOf(row)), ...links];
  });
  return items.length ? [element("dl", { id: "needed" }, ...items)] : [];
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
  const headings = ["Coverage", ...results.map(({ label }) => label)];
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

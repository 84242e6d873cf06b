// The premium and the worksheet, with a column for each edition.

import { change, grouped } from "./decimals.js";
import { byId, element } from "./dom.js";

const opened = new Set(); // the worksheet's sections, which stay open from one answer to the next
const union = (lists) => [...new Set(lists.flat())];
const figure = (tag, text) => element(tag, { class: "figure" }, text ?? "–");

// The figures go at once. Their labels stay, so that the page does not jump at every key.
export function clearFigures() {
  byId("results").setAttribute("aria-busy", true);
  byId("status").textContent = "";
  for (const each of byId("results").querySelectorAll(".figure")) each.textContent = "…";
}

// Each of `results` has an edition, its titles, its answer, and the `rows` of its request.
export function showResults(policy, results) {
  const isRated = ({ answer }) => answer.status === "rated";
  const named = ({ edition }, text) => (results.length > 1 ? `${edition}: ${text}` : text);
  const titleOf = (name) => results.map(({ titles }) => titles[name]).find(Boolean) ?? name;
  const problems = results.flatMap((each) =>
    (each.answer.warnings ?? [each.answer.reason]).map((text) => element("p", { class: "problem" }, named(each, text))),
  );
  byId("status").textContent = results
    .map((each) => named(each, isRated(each) ? `Total ${grouped(each.answer.total)}` : `Not rated (${each.answer.status})`))
    .join("; ");
  const any = results.some(isRated);
  byId("premium").replaceChildren(...problems, ...(any ? [premiumTable(results, titleOf)] : []));
  byId("worksheet").replaceChildren(...(any ? worksheet(policy, results.filter(isRated), titleOf) : []));
  byId("results").setAttribute("aria-busy", false);
}

function premiumTable(results, titleOf) {
  const answers = results.map(({ answer }) => answer);
  const compared = answers.length > 1;
  const line = (title, values, last, kind) =>
    element("tr", { class: kind }, element("th", { scope: "row" }, title), ...[...values, ...(compared ? [last] : [])].map((each) => figure("td", each)));
  const money = (title, amounts, kind) => {
    const bothRated = compared && answers.every((answer) => answer.status === "rated");
    const difference = bothRated ? change(...amounts.map((each) => each ?? "0")) : null;
    return line(title, amounts.map((each) => each && grouped(each)), difference, kind);
  };
  const names = (part) => union(answers.map((answer) => Object.keys(answer[part] ?? {})));
  const of = (part, name) => answers.map((answer) => answer[part]?.[name]);
  const worded = (value) => (value === true ? "yes" : value === false ? "no" : value);
  const charges = names("charges").map((name) => money(titleOf(name), of("charges", name)));
  const lines = [
    ...names("premiums").map((name) => money(titleOf(name), of("premiums", name))),
    money("Total premium", answers.map((answer) => answer.total), "total"),
    ...charges,
    charges.length ? money("Amount due", answers.map((answer) => answer.amount_due), "total") : null,
    ...names("outputs").map((name) => line(titleOf(name), of("outputs", name).map(worded), "")),
  ];
  const headings = ["Coverage", ...results.map(({ edition }) => edition), ...(compared ? ["Change"] : [])];
  const head = element("tr", {}, ...headings.map((each) => element("th", { scope: "col" }, each)));
  return element("table", {}, element("thead", {}, head), element("tbody", {}, ...lines));
}

function worksheet(policy, results, titleOf) {
  const sections = new Map(); // by row and then by part: the steps under each edition
  results.forEach(({ answer, rows }, side) => {
    for (const step of answer.steps) {
      const row = step.row === null ? policy.top : rows[step.row];
      const part = step.coverage ?? { input: " Inputs", total: " Total" }[step.kind] ?? " For other rows";
      if (!sections.has(row)) sections.set(row, new Map());
      if (!sections.get(row).has(part)) sections.get(row).set(part, results.map(() => []));
      sections.get(row).get(part)[side].push(step);
    }
  });
  const drawn = [...sections].flatMap(([row, parts]) => {
    const number = results[0].rows.indexOf(row) + 1;
    return [
      element("h3", {}, policy.nameOf(row), " ", number ? element("small", {}, `row ${number}`) : null),
      ...[...parts].map(([part, sides]) => section(`${number}/${part}`, titleOf(part).trim(), sides, results)),
    ];
  });
  const sources = results.map(({ answer }) => element("p", { class: "note" }, `${answer.manual}, fingerprint ${answer.fingerprint}`));
  const columns = element("span", { class: "figures" }, ...results.map(({ edition }) => figure("span", edition)));
  return [element("h2", {}, "Worksheet", columns), ...drawn, ...sources];
}

function section(key, title, sides, results) {
  const ends = sides.map((steps) => steps.findLast((step) => ["result", "total"].includes(step.kind))?.shown);
  const figures = element("span", { class: "figures" }, ...(ends.some(Boolean) ? ends : []).map((each) => figure("span", each)));
  const summary = element("summary", {}, title, figures);
  if (sides.flat().every((step) => step.kind === "total")) {
    return element("div", { class: "subtotal" }, title, figures);
  }
  const tables = sides.map((steps, side) =>
    element("table", {}, sides.length > 1 ? element("caption", {}, results[side].edition) : null, ...steps.map(stepLine)),
  );
  const details = element("details", {}, summary, element("div", { class: "sides" }, ...tables));
  details.open = opened.has(key);
  details.addEventListener("toggle", () => (details.open ? opened.add(key) : opened.delete(key)));
  return details;
}

function stepLine(step) {
  const name = step.kind === "lookup" ? null : (step.title ?? step.name) + (step.kind === "default" ? " (default)" : "");
  const working = [name, step.working].filter(Boolean).join(step.kind === "reference" ? " " : " = ");
  const source = step.kind === "lookup" ? [step.title, step.cite, step.layer] : [step.cite];
  const notes = [source.filter(Boolean).join("; "), ...step.assumptions.map((each) => `Assumed: ${each}`)];
  const label = element("th", { scope: "row" }, working, ...notes.filter(Boolean).map((each) => element("p", { class: "note" }, each)));
  return element("tr", {}, label, figure("td", step.shown));
}

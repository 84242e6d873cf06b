// The entry point of the underwriter's page, on which a policy is quoted as it is typed.
//
// This file keeps the form and the results in step. It lists the manuals, fetches the schemas of
// the chosen one, and asks for a new quote after every change. The other files are:
//
//   service.js   the calls to the service
//   schema.js    what an edition's JSON Schema says of its inputs
//   policy.js    the policy being typed, as a tree of rows
//   form.js      the fields for that policy, and the faults beside them
//   faults.js    which faults are errors, and which only ask for a blank field
//   results.js   the premium, above what worksheet.js makes; printing.js readies both for paper
//   files.js     saving and reading a file; opening.js makes a policy of its content
//   notices.js   the notices above the form
//   decimals.js  exact amounts
//   dom.js       helpers for making elements

import { withCommas } from "./decimals.js";
import { byId, option } from "./dom.js";
import { sortFaults } from "./faults.js";
import { BadFile, readFile, saveFile } from "./files.js";
import { Form } from "./form.js";
import { showFileReport, showReloadError } from "./notices.js";
import { openPolicy } from "./opening.js";
import { Policy } from "./policy.js";
import { showPrintedHeading } from "./printing.js";
import { clearFigures, showResults } from "./results.js";
import * as service from "./service.js";

const TYPING_PAUSE_MS = 120; // the wait after a change to the form, in case another follows

const policies = new Map(); // by each manual's name, so that a look at another loses nothing
let manuals; // the list from GET /manuals
let manual; // the one of those that is chosen
let policy; // its Policy
let form; // the Form that shows that policy
let timer; // starts the latest work, once its pause is over
let controller = new AbortController(); // cancels the latest work's requests

/**
 * Run `work(signal)` after a pause in milliseconds, and show any error that it throws.
 * All earlier work is cancelled, and the figures are cleared, since those answers would be stale.
 */
function begin(work, pause = 0) {
  controller.abort();
  clearTimeout(timer);
  clearFigures();
  controller = new AbortController();
  const { signal } = controller;
  timer = setTimeout(async () => {
    try {
      await work(signal);
      byId("trouble").textContent = "";
    } catch (error) {
      if (signal.aborted) return;
      if (error instanceof service.NeedsToken) return askForToken();
      byId("trouble").textContent = `The service did not answer: ${error.message}`;
      byId("status").textContent = "Not rated: the service did not answer.";
    }
  }, pause);
}

/** Show the sign-in form, and say so if the last token was wrong. */
function askForToken() {
  byId("trouble").textContent = service.hasToken() ? "That token is not accepted." : "";
  byId("sign-in").hidden = false;
  byId("token").select();
  byId("token").focus();
}

/** Take the token that was typed, and go on from the stage that was refused for lack of it. */
function signIn(event) {
  event.preventDefault();
  service.useToken(byId("token").value);
  byId("sign-in").hidden = true;
  if (!manuals) begin(listManuals);
  else if (!policies.has(manual.name)) begin(openManual);
  else begin(quote);
}

/** Fill the list of manuals, and open the first. */
async function listManuals(signal) {
  manuals = await service.fetchManuals(signal);
  byId("manual").replaceChildren(...manuals.map(({ name }) => option(name)));
  byId("choices").hidden = false;
  if (service.hasToken()) byId("manual").focus(); // it was in the sign-in form, which is hidden
  await openManual(signal);
}

/** Show the chosen manual's editions and its form, and quote what the form holds. */
async function openManual(signal) {
  manual = manuals[byId("manual").selectedIndex];
  if (!policies.has(manual.name)) {
    const blank = new Policy(await service.fetchSchemas(manual, signal));
    blank.addFirstRows();
    policies.set(manual.name, blank);
  }
  listEditions();
  showPolicy(policies.get(manual.name));
  showWorkspace(true);
  await quote(signal);
}

/** Show or hide the form, the results and the buttons, which all need a manual to be open. */
function showWorkspace(isShown) {
  document.querySelector("main").hidden = !isShown;
  byId("actions").hidden = !isShown;
}

/** Fill the two lists of editions. Each keeps its choice, if that edition is still served. */
function listEditions() {
  const names = service.editionsOf(manual);
  const toOption = (name) =>
    option(name, service.isAutomatic(manual, name) ? "each policy's own" : name);
  const [edition, against] = ["edition", "against"].map((id) => byId(id).value);
  byId("edition").replaceChildren(...names.map(toOption));
  byId("edition").value = names.includes(edition) ? edition : manual.edition;
  byId("against").replaceChildren(option("", "none"), ...names.map(toOption));
  byId("against").value = names.includes(against) ? against : "";
}

/** List the chosen edition, after any that it is compared with. */
function chosenEditions() {
  return [...new Set([byId("against").value, byId("edition").value].filter(Boolean))];
}

/** Make a policy the chosen manual's, and draw its form for the chosen editions. */
function showPolicy(shown) {
  policy = shown;
  policies.set(manual.name, policy);
  form = new Form(byId("policy"), policy, chosenEditions(), () => begin(quote, TYPING_PAUSE_MS));
}

/** Quote the policy under each edition of the form, show the results, and return them. */
async function quote(signal) {
  if (isReloading()) await followEdits(signal);
  const results = await Promise.all(form.editions.map((edition) => quoteUnder(edition, signal)));
  form.showFaults(results);
  showResults(policy, results, (row, input) => form.focus(row, input));
  showPrintedHeading(manual.name, results);
  return results;
}

/**
 * Quote the policy under one edition. The result has the `edition` and a `label` for it, the
 * `titles` of its coverages, and the service's `answer`. The `rows` and `paths` lead from that
 * answer back to the form, and its faults are sorted into those `needed` and those `wrong`.
 */
async function quoteUnder(edition, signal) {
  const { body, rows, paths } = policy.request(edition);
  const answer = await service.fetchQuote(manual, edition, body, signal);
  const used = manual.editions.find((served) => served.edition === answer.edition);
  const label = used?.edition ?? edition;
  const result = {
    edition,
    label,
    titles: used?.titles ?? Object.create(null),
    answer,
    rows,
    paths,
  };
  return { ...result, ...sortFaults(policy, result) };
}

/** Tell whether the service loads the manual again when it is edited, as under --reload. */
const isReloading = () => manual?.reload_error !== undefined;

/** Catch up with any edit to the manual. If its inputs have changed, make a new form. */
async function followEdits(signal) {
  const listed = (await service.fetchManuals(signal)).find(({ name }) => name === manual.name);
  showReloadError(listed.reload_error);
  if (JSON.stringify(listed.editions) === JSON.stringify(manual.editions)) return;
  const schemas = await service.fetchSchemas(listed, signal);
  Object.assign(manual, listed);
  if (JSON.stringify([...schemas]) === JSON.stringify([...policy.schemas])) return;
  const typed = JSON.parse(policy.request(form.editions.at(-1)).body);
  listEditions();
  const { policy: moved, notes } = openPolicy(typed, schemas, chosenEditions());
  showPolicy(moved);
  if (notes.length) showFileReport("The manual was edited, and the form has lost these:", notes);
}

/** Save the policy as the form shows it, named by its id or else by its manual. */
function save() {
  const name = policy.top.values.get("policy_id")?.trim() || `${manual.name}-policy`;
  saveFile(name, policy.saved(form.editions));
}

/** Put a saved policy in the form, and quote it. A file that cannot be opened changes nothing. */
async function open(file, signal) {
  let saved;
  let opened;
  try {
    saved = await readFile(file);
    signal.throwIfAborted();
    opened = openPolicy(saved.content, policy.schemas, form.editions);
  } catch (error) {
    if (!(error instanceof BadFile)) throw error;
    showFileReport(`${file.name} was not opened, as ${error.message}.`);
    return quote(signal);
  }
  showPolicy(opened.policy);
  const leftOut = `The form cannot hold these parts of ${file.name}, so they are not rated:`;
  showFileReport(opened.notes.length ? leftOut : "", opened.notes);
  const results = await quote(signal);
  if (!opened.notes.length) await compareWithFile(file.name, saved.text, results.at(-1), signal);
}

/**
 * Have the service quote the file just as it is, and say so if the form has another premium.
 * The service decides what a policy means, so this catches any way in which opening.js differs.
 */
async function compareWithFile(name, text, { edition, answer }, signal) {
  if (answer.status !== "rated" || form.editions.length > 1) return;
  const direct = await service.fetchQuote(manual, edition, text, signal);
  if (direct.amount_due === answer.amount_due) return;
  const outcome = direct.reason ?? `Its amount due is ${withCommas(direct.amount_due)}.`;
  showFileReport(`The form rates otherwise than ${name} does as it stands. Check the form.`, [
    outcome,
  ]);
}

byId("manual").addEventListener("change", () => {
  showWorkspace(false);
  showFileReport();
  for (const id of ["edition", "against"]) byId(id).replaceChildren();
  begin(openManual);
});
for (const id of ["edition", "against"]) {
  byId(id).addEventListener("change", () => {
    showPolicy(policy);
    begin(quote);
  });
}
byId("save").addEventListener("click", save);
byId("open").addEventListener("click", () => byId("file").click());
byId("file").addEventListener("change", () => {
  const [file] = byId("file").files;
  byId("file").value = ""; // so that the same file can be opened again
  if (file) begin((signal) => open(file, signal));
});
// Someone who comes back from editing the manual sees its new premium. Work in hand is let finish.
window.addEventListener("focus", () => {
  if (isReloading() && byId("results").getAttribute("aria-busy") === "false") begin(quote);
});
byId("policy").addEventListener("submit", (event) => event.preventDefault());
byId("sign-in").addEventListener("submit", signIn);
begin(listManuals);

// The entry point of the underwriter's page, on which a policy is quoted as it is typed.
//
// This file calls the service, and keeps the form and the results in step. It lists the manuals,
// fetches the schemas of the chosen one, and asks for a new quote after every change. Addresses are
// relative, so that the page works under any prefix. The other files are:
//
//   policy.js    the policy being typed, as a tree of rows
//   form.js      the fields for that policy, and the faults beside them
//   results.js   the premium and the worksheet
//   decimals.js  exact amounts
//   dom.js       helpers for making elements

import { parseExactly } from "./decimals.js";
import { byId, option } from "./dom.js";
import { Form } from "./form.js";
import { Policy } from "./policy.js";
import { clearFigures, showResults } from "./results.js";

const TYPING_PAUSE_MS = 120; // the wait after a change to the form, in case another follows

const policies = new Map(); // a Policy for each manual, so that a look at another loses nothing
let token; // the access token, if the user has been asked for one
let manuals; // the list from GET /manuals
let manual; // the one of those that is chosen
let policy; // its Policy
let form; // the Form that shows that policy
let timer; // starts the latest work, once its pause is over
let controller = new AbortController(); // cancels the latest work's requests

/** The error for a request that the service turned away because of its token. */
class NeedsToken extends Error {}

/**
 * Call the service, and return its JSON answer. `options` are those of fetch.
 * A failed GET throws. A failed POST returns its answer, which says why there is no quote.
 */
async function callService(address, options = {}) {
  const headers = { "Content-Type": "application/json" };
  if (token) headers.Authorization = `Bearer ${token}`;
  const response = await fetch(address, { ...options, headers, cache: "no-store" });
  if (response.status === 401) throw new NeedsToken();
  const answer = parseExactly(await response.text());
  options.signal?.throwIfAborted();
  if (!response.ok && !options.body) throw new Error(answer.reason);
  return answer;
}

/** Return the address of the chosen manual's "schema" or "quote" route, for one edition. */
function addressOf(route, edition) {
  const name = encodeURIComponent(manual.name);
  return `manuals/${name}/${route}?edition=${encodeURIComponent(edition)}`;
}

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
      if (error instanceof NeedsToken) return askForToken();
      byId("trouble").textContent = `The service did not answer: ${error.message}`;
      byId("status").textContent = "Not rated: the service did not answer.";
    }
  }, pause);
}

/** Show the sign-in form, and say so if the last token was wrong. */
function askForToken() {
  byId("trouble").textContent = token ? "That token is not accepted." : "";
  byId("sign-in").hidden = false;
  byId("token").select();
  byId("token").focus();
}

/** Take the token that was typed, and go on from the stage that was refused for lack of it. */
function signIn(event) {
  event.preventDefault();
  // fetch throws at some characters in a header. No token has any outside printable ASCII.
  token = byId("token").value.trim().replace(/[^!-~]/g, "?");
  byId("sign-in").hidden = true;
  if (!manuals) begin(listManuals);
  else if (!policies.has(manual)) begin(openManual);
  else begin(quote);
}

/** Fill the list of manuals, and open the first. */
async function listManuals(signal) {
  const answer = await callService("manuals", { signal });
  manuals = answer.manuals;
  byId("manual").replaceChildren(...manuals.map(({ name }) => option(name)));
  byId("choices").hidden = false;
  if (token) byId("manual").focus(); // the focus was in the sign-in form, which is hidden
  await openManual(signal);
}

/** Show the chosen manual's editions and its form, and quote what the form holds. */
async function openManual(signal) {
  manual = manuals[byId("manual").selectedIndex];
  const editions = manual.editions.map(({ edition }) => edition);
  if (!policies.has(manual)) {
    const schemas = await fetchSchemas(editions, signal);
    policies.set(manual, new Policy(schemas));
  }
  policy = policies.get(manual);
  byId("edition").replaceChildren(...editions.map((name) => option(name)));
  byId("edition").value = manual.edition;
  byId("against").replaceChildren(option("", "none"), ...editions.map((name) => option(name)));
  drawForm();
  document.querySelector("main").hidden = false;
  await quote(signal);
}

/** Return a Map from each of the chosen manual's editions to its JSON Schema of a policy. */
async function fetchSchemas(editions, signal) {
  const requests = editions.map((name) => callService(addressOf("schema", name), { signal }));
  const schemas = await Promise.all(requests);
  return new Map(editions.map((name, position) => [name, schemas[position]]));
}

/** Draw the form for the chosen edition. One that it is compared with comes first. */
function drawForm() {
  const chosen = [byId("against").value, byId("edition").value].filter(Boolean);
  const editions = [...new Set(chosen)];
  form = new Form(byId("policy"), policy, editions, () => begin(quote, TYPING_PAUSE_MS));
}

/** Quote the policy under each edition of the form, and show the faults and the results. */
async function quote(signal) {
  const results = await Promise.all(form.editions.map((edition) => quoteUnder(edition, signal)));
  form.showFaults(results);
  showResults(policy, results);
}

/**
 * Quote the policy under one edition. The result has the `edition`, the `titles` of its coverages,
 * the service's `answer`, and the `rows` and `paths` that lead from that answer back to the form.
 */
async function quoteUnder(edition, signal) {
  const { body, rows, paths } = policy.request(edition);
  const address = `${addressOf("quote", edition)}&steps=true`;
  const answer = await callService(address, { method: "POST", body, signal });
  const { titles } = manual.editions.find((served) => served.edition === edition);
  return { edition, titles, answer, rows, paths };
}

byId("manual").addEventListener("change", () => {
  document.querySelector("main").hidden = true;
  for (const id of ["edition", "against"]) byId(id).replaceChildren();
  begin(openManual);
});
for (const id of ["edition", "against"]) {
  byId(id).addEventListener("change", () => {
    drawForm();
    begin(quote);
  });
}
byId("policy").addEventListener("submit", (event) => event.preventDefault());
byId("sign-in").addEventListener("submit", signIn);
begin(listManuals);

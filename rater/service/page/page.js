// Asks the service, and keeps the form and the results in step. Addresses are relative, so that
// the page works under any prefix.

import { parseExactly } from "./decimals.js";
import { byId, element } from "./dom.js";
import { Form } from "./form.js";
import { Policy } from "./policy.js";
import { clearFigures, showResults } from "./results.js";

const PAUSE_MS = 120;
const policies = new Map(); // by manual, so that a look at another loses nothing
let token, manuals, manual, policy, form, timer;
let current = new AbortController();

class NeedsToken extends Error {}

async function ask(address, options = {}) {
  const headers = { "Content-Type": "application/json", ...(token && { Authorization: `Bearer ${token}` }) };
  const response = await fetch(address, { ...options, headers, cache: "no-store" });
  if (response.status === 401) throw new NeedsToken();
  const answer = parseExactly(await response.text());
  options.signal?.throwIfAborted();
  if (!response.ok && !options.body) throw new Error(answer.reason);
  return answer;
}

// Work that is begun ends all before it, whose answers would be stale.
function begin(work, pause = 0) {
  current.abort();
  clearTimeout(timer);
  clearFigures();
  const { signal } = (current = new AbortController());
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

function askForToken() {
  byId("trouble").textContent = token ? "That token is not accepted." : "";
  byId("sign-in").hidden = false;
  byId("token").select();
  byId("token").focus();
}

const route = (last, edition) => `manuals/${encodeURIComponent(manual.name)}/${last}?edition=${encodeURIComponent(edition)}`;
const option = (value, text = value) => element("option", { value }, text);

async function start(signal) {
  ({ manuals } = await ask("manuals", { signal }));
  byId("manual").replaceChildren(...manuals.map(({ name }) => option(name)));
  byId("choices").hidden = false;
  if (token) byId("manual").focus();
  await chooseManual(signal);
}

async function chooseManual(signal) {
  manual = manuals[byId("manual").selectedIndex];
  const names = manual.editions.map(({ edition }) => edition);
  if (!policies.has(manual)) {
    const schemas = await Promise.all(names.map((name) => ask(route("schema", name), { signal })));
    policies.set(manual, new Policy(new Map(names.map((name, n) => [name, schemas[n]]))));
  }
  policy = policies.get(manual);
  byId("edition").replaceChildren(...names.map((name) => option(name)));
  byId("edition").value = manual.edition;
  byId("against").replaceChildren(option("", "none"), ...names.map((name) => option(name)));
  drawForm();
  document.querySelector("main").hidden = false;
  await quote(signal);
}

function drawForm() {
  const editions = [...new Set([byId("against").value, byId("edition").value])].filter(Boolean);
  form = new Form(byId("policy"), policy, editions, () => begin(quote, PAUSE_MS));
}

async function quote(signal) {
  const results = await Promise.all(
    form.editions.map(async (edition) => {
      const { body, ...layout } = policy.request(edition);
      const answer = await ask(`${route("quote", edition)}&steps=true`, { method: "POST", body, signal });
      const { titles } = manual.editions.find((each) => each.edition === edition);
      return { edition, titles, answer, ...layout };
    }),
  );
  form.showFaults(results);
  showResults(policy, results);
}

byId("manual").addEventListener("change", () => {
  document.querySelector("main").hidden = true;
  for (const id of ["edition", "against"]) byId(id).replaceChildren();
  begin(chooseManual);
});
for (const id of ["edition", "against"]) {
  byId(id).addEventListener("change", () => {
    drawForm();
    begin(quote);
  });
}
byId("policy").addEventListener("submit", (event) => event.preventDefault());
byId("sign-in").addEventListener("submit", (event) => {
  event.preventDefault();
  token = byId("token").value.trim().replace(/[^!-~]/g, "?"); // fetch throws at other characters
  byId("sign-in").hidden = true;
  begin(!manuals ? start : policies.has(manual) ? quote : chooseManual);
});
begin(start);

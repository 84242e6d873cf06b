// Calls the service for the page. Addresses are relative, so that the page works under any prefix.
//
// A `manual` here is its entry in the answer to GET /manuals. A `signal` cancels a request.

import { parseExactly } from "./decimals.js";

let token; // the access token, if the user has been asked for one

/** The error for a request that the service turned away because of its token. */
export class NeedsToken extends Error {}

/** Tell whether the user has given a token. */
export const hasToken = () => Boolean(token);

/** Send a token with every later request. */
export function useToken(typed) {
  // fetch throws at some characters in a header. No token has any outside printable ASCII.
  token = typed.trim().replace(/[^!-~]/g, "?");
}

/** Return the list of the manuals that are served. */
export async function fetchManuals(signal) {
  const answer = await callService("manuals", { signal });
  // A program's own `edition` is blank, and on the page a blank choice means none.
  return answer.manuals.map((manual) => ({ ...manual, edition: manual.edition || "(own)" }));
}

/**
 * List the names by which the page offers a manual's editions. If the service chooses an edition
 * for each policy, that choice comes last, under the manual's own `edition`, such as
 * "by:start_date".
 */
export function editionsOf(manual) {
  return [...new Set([...manual.editions.map(({ edition }) => edition), manual.edition])];
}

/** Tell whether a name from `editionsOf` leaves it to the service to choose the edition. */
export const isAutomatic = (manual, name) =>
  !manual.editions.some(({ edition }) => edition === name);

/** Return a Map from each name that `editionsOf` gives to its JSON Schema of a policy. */
export async function fetchSchemas(manual, signal) {
  const editions = editionsOf(manual);
  const requests = editions.map((name) =>
    callService(addressOf(manual, "schema", name), { signal }),
  );
  const schemas = await Promise.all(requests);
  return new Map(editions.map((name, position) => [name, schemas[position]]));
}

/** Return the service's answer, with the worksheet, for the JSON of a policy under one edition. */
export function fetchQuote(manual, edition, body, signal) {
  const address = addressOf(manual, "quote", edition, { steps: true });
  return callService(address, { method: "POST", body, signal });
}

/** Return the address of a manual's "schema" or "quote" route, for one edition. */
function addressOf(manual, route, edition, parameters = {}) {
  const choice = isAutomatic(manual, edition) ? {} : { edition };
  const query = new URLSearchParams({ ...choice, ...parameters });
  return `manuals/${encodeURIComponent(manual.name)}/${route}?${query}`;
}

/**
 * Call the service, and return its JSON answer. `options` are those of fetch.
 * A failed GET throws. A failed POST returns its answer, which says why there is no quote.
 */
async function callService(address, options) {
  const headers = { "Content-Type": "application/json" };
  if (token) headers.Authorization = `Bearer ${token}`;
  const response = await fetch(address, { ...options, headers, cache: "no-store" });
  if (response.status === 401) throw new NeedsToken();
  const answer = parseExactly(await response.text());
  options.signal?.throwIfAborted();
  if (!response.ok && !options.body) throw new Error(answer.reason);
  return answer;
}

// Moves a policy's JSON between the page and the user's disk. Nothing is sent anywhere.
//
// A file's numbers are read as text, with their digits as written, since JSON.parse would round
// them. So {"cost": 1.10} gives {cost: "1.10"}. opening.js then puts that into the form.

import { element } from "./dom.js";

const MOST_BYTES = 1_000_000; // the service's limit for one policy
const MOST_DEPTH = 32; // the same, for lists and objects inside one another
// A JSON string, with the colon after it if it is a name; or a number; or a bracket.
const TOKEN = /("(?:[^"\\]|\\.)*")(\s*:)?|(-?\d[\d.eE+-]*)|[{}[\]]/g;

/** The error for a file that cannot be opened at all. Its message says why, as "it is empty". */
export class BadFile extends Error {}

/** Have the browser save some JSON under a name, to which ".json" is added. */
export function saveFile(name, json) {
  const href = URL.createObjectURL(new Blob([`${json}\n`], { type: "application/json" }));
  element("a", { href, download: `${name}.json` }).click();
  URL.revokeObjectURL(href);
}

/** Return a file's `text`, and its parsed `content`. Throw BadFile if it is not sound JSON. */
export async function readFile(file) {
  if (file.size > MOST_BYTES) {
    throw new BadFile(`it is larger than the limit of ${MOST_BYTES.toLocaleString("en")} bytes`);
  }
  const text = decode(new Uint8Array(await file.arrayBuffer()));
  try {
    JSON.parse(text);
  } catch (error) {
    throw new BadFile(`it is not JSON: ${error.message}`);
  }
  checkNames(text);
  const quoted = text.replace(TOKEN, (token, _string, _colon, number) =>
    number ? `"${number}"` : token,
  );
  return { text, content: JSON.parse(quoted) };
}

/** Decode UTF-8, or the UTF-16 with a byte order mark that Windows programs may write. */
function decode(bytes) {
  let encoding = "utf-8";
  if (bytes[0] === 0xff && bytes[1] === 0xfe) encoding = "utf-16le";
  if (bytes[0] === 0xfe && bytes[1] === 0xff) encoding = "utf-16be";
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    throw new BadFile("it is not text in UTF-8. Save it in that encoding");
  }
}

/** Refuse JSON that is too deep, or that has a name twice, of which JSON.parse would drop one. */
function checkNames(json) {
  const open = []; // the names so far in each list or object that has yet to close
  for (const [token, string, colon] of json.matchAll(TOKEN)) {
    if (token === "{" || token === "[") open.push(new Set());
    if (token === "}" || token === "]") open.pop();
    if (open.length > MOST_DEPTH) throw new BadFile(`it is nested more than ${MOST_DEPTH} deep`);
    if (!colon) continue;
    const name = JSON.parse(string);
    if (open.at(-1).has(name)) throw new BadFile(`${string} is given twice. Give it once`);
    open.at(-1).add(name);
  }
}

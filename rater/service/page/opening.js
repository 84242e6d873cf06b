// Turns the content of a saved file into the policy of a form, and lists what the form cannot hold.
//
// The file may be any policy that the service takes: nested, a list of rows, or a single row. The
// form keeps each value in just one place (see policy.js), so some things move:
//
//   in the file                                         in the form
//   {"bi_limit": "25/50", "car": [{}, {}]}              each car has the limit
//   {"driver": [{"id": "A"}], "claim": [{"of": "A"}]}   the claim stands inside driver A
//   {"car": [{"colour": "red"}]}                        a note says that the colour is left out
//
// A *record* is an object in the file, and `where` names its place, as "car 2" does. A *key* is an
// input that names another row. Each record becomes a row, and then each row is put in its parent.

import { worded } from "./dom.js";
import { BadFile } from "./files.js";
import { Policy, blankRow } from "./policy.js";
import { keysTo, targetOf } from "./schema.js";

const MOST_ROWS = 1_000; // the service's limit for one policy
const MOST_SHOWN = 60; // characters of the file's own text in a note

const isRecord = (value) => value !== null && typeof value === "object" && !Array.isArray(value);
const isBlank = (value) => value === null || (typeof value === "string" && !value.trim());
/** Return what "BI Limit" and "bi_limit" have in common, by which the service matches names. */
const heading = (name) => name.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");
const shortened = (text) => (text.length > MOST_SHOWN ? `${text.slice(0, MOST_SHOWN)}…` : text);
/** Tell whether two ids name one row. Codes match without case or spaces, and "01" matches "1". */
const isSameId = (one, other) => plainId(one) === plainId(other);
const plainId = (id) =>
  (id ?? "")
    .toLowerCase()
    .replace(/\s/g, "")
    .replace(/^0+(?=\d+$)/, "");

/**
 * Return the `policy` that a file's parsed content holds, and `notes` on all that was left out.
 * `schemas` is as for Policy, and `editions` are those that the form shows.
 */
export function openPolicy(content, schemas, editions) {
  const records = Array.isArray(content) ? content : [content];
  if (!records.length || !records.every(isRecord)) {
    throw new BadFile("it is not a policy, which is an object or a list of rows");
  }
  const opening = new Opening(new Policy(schemas), editions);
  opening.read(records);
  return { policy: opening.policy, notes: opening.notes };
}

/** The work of opening one file into a policy that has no rows yet. */
class Opening {
  constructor(policy, editions) {
    this.policy = policy;
    this.editions = editions;
    this.notes = [];
    this.places = new Map([[policy.top, "the policy"]]); // the `where` of each row that is made
  }

  /** Make the rows of the file's outermost records, and put each row in its parent. */
  read(records) {
    const [first] = records;
    const holdsRows = Object.entries(first).some(([name, value]) => this.riskHeld(name, value));
    if (records.length === 1 && holdsRows && !this.statedRisk(first)) {
      this.fill(this.policy.top, first, []);
    } else {
      records.forEach((record, position) => this.readOuterRow(record, `row ${position + 1}`));
    }
    const rows = this.rowsMade();
    for (const row of rows) row.parent ??= this.parentFor(row, rows);
    for (const row of rows) row.parent?.rows.push(row);
    const held = new Set(this.policy.everyRow());
    for (const row of rows.filter((row) => !held.has(row))) this.noteOrphan(row);
  }

  /** List the rows that have been made so far, in the order of the file. */
  rowsMade() {
    return [...this.places.keys()].slice(1);
  }

  /** Return the risk that a name stands for, if the form's editions have it. */
  riskNamed(name) {
    const risks = [...this.policy.titles.keys()];
    const found = risks.find((risk) => heading(risk) === heading(name));
    return found && this.policy.hasRisk(found, this.editions) ? found : undefined;
  }

  /** Return the risk whose rows a field holds, if it holds rows. */
  riskHeld(name, value) {
    return [value].flat().every(isRecord) ? this.riskNamed(name) : undefined;
  }

  /** Return the text of a record's field `risk`, or "" if it has none. */
  statedRisk(record) {
    const name = Object.keys(record).find((name) => heading(name) === "risk");
    return name === undefined || isBlank(record[name]) ? "" : String(record[name]);
  }

  /** Make the row for a record that stands under no risk's name, and so must name its own. */
  readOuterRow(record, where) {
    const stated = this.statedRisk(record);
    const risk = stated ? this.riskNamed(stated) : this.policy.defaultRisk;
    if (risk) return this.readRow(record, risk, where, []);
    const reason = stated ? `the manual has no risk "${shortened(stated)}"` : "it names no risk";
    this.notes.push(`All of ${where}: ${reason}.`);
  }

  /** Make the row for a record. `outer` has the rows that it stands inside, the nearest last. */
  readRow(record, risk, where, outer) {
    const stated = this.statedRisk(record);
    if (stated && this.riskNamed(stated) !== risk) {
      this.notes.push(`All of ${where}: it says that its risk is "${shortened(stated)}".`);
      return;
    }
    if (this.places.size > MOST_ROWS) throw new BadFile(`it has more than ${MOST_ROWS} rows`);
    const row = blankRow(risk);
    this.places.set(row, where);
    this.fill(row, record, outer);
  }

  /** Put a record's values in its row, make the rows inside it, and hand them any other values. */
  fill(row, record, outer) {
    const fields = Object.entries(record).filter(
      ([name, value]) => !isBlank(value) && heading(name) !== "risk",
    );
    const lists = fields.filter(([name, value]) => this.riskHeld(name, value));
    const others = [];
    for (const [name, value] of fields.filter((field) => !lists.includes(field))) {
      const owner = [row, this.policy.top].find((owner) => this.inputNamed(owner, name));
      if (typeof value === "object") this.leaveOut(row, name, value, "the form has no such rows");
      else if (/[\r\n]/.test(value)) this.leaveOut(row, name, value, "a field holds one line");
      else if (owner) this.set(owner, name, value, row);
      else others.push([name, value]);
    }
    for (const outerRow of outer) this.referTo(outerRow, row);
    const firstInside = this.rowsMade().length;
    for (const [name, value] of lists) this.readRows(name, value, row, outer);
    const inside = this.rowsMade().slice(firstInside);
    for (const [name, value] of others) this.handDown(row, name, value, inside);
  }

  /** Make the rows that a record holds under one name. */
  readRows(name, value, holder, outer) {
    const prefix = holder.risk === null ? "" : `${this.places.get(holder)}, `;
    const enclosing = holder.risk === null ? [] : [...outer, holder];
    [value].flat().forEach((record, position) => {
      this.readRow(record, this.riskNamed(name), `${prefix}${name} ${position + 1}`, enclosing);
    });
  }

  /** Return the input of a row that a name stands for, if it has one. */
  inputNamed(row, name) {
    const inputs = this.policy.inputsOfRisk(row.risk, this.editions);
    return inputs.find((input) => heading(input.name) === heading(name));
  }

  /** Give a row a value that stood in the record of the row `source`, unless it has another. */
  set(row, name, value, source) {
    const input = this.inputNamed(row, name).name;
    const text = worded(value);
    const existing = row.values.get(input) ?? text;
    if (existing === text) row.values.set(input, text);
    else this.leaveOut(source, name, value, `${input} is also given as "${shortened(existing)}"`);
  }

  /** Give a value to each row inside a record that takes it and lacks it. */
  handDown(source, name, value, inside) {
    const takers = inside.filter((row) => this.inputNamed(row, name));
    if (!takers.length) this.leaveOut(source, name, value, "the form has no such field there");
    for (const row of takers) {
      if (!row.values.has(this.inputNamed(row, name).name)) this.set(row, name, value, source);
    }
  }

  /** Tie a row to one that it stands inside in the file: as its parent, or by filling its key. */
  referTo(outerRow, row) {
    const keys = keysTo(outerRow.risk, this.policy.inputsOfRisk(row.risk, this.editions));
    const blank = keys.filter((key) => !row.values.has(key.name));
    const required = blank.filter((key) => key.required);
    const [key, rival] = required.length ? required : blank;
    if (!key || rival) return;
    const id = outerRow.values.get(targetOf(key).id);
    if (this.policy.parents.get(row.risk) === outerRow.risk) row.parent = outerRow;
    else if (id) row.values.set(key.name, id);
    else
      this.notes.push(
        `That ${this.places.get(row)} belongs to that ${outerRow.risk}, which has no id.`,
      );
  }

  /** Return the key by which a row names the row that it must stand inside in the form. */
  parentKey(row) {
    const inputs = this.policy.inputsOfRisk(row.risk, this.editions);
    return keysTo(this.policy.parents.get(row.risk), inputs)[0];
  }

  /** Find the row that a row must stand inside in the form. It is undefined unless there is one. */
  parentFor(row, rows) {
    const parentRisk = this.policy.parents.get(row.risk);
    if (parentRisk === null) return this.policy.top;
    const key = this.parentKey(row);
    const id = row.values.get(key.name);
    const isNamed = (other) => isSameId(other.values.get(targetOf(key).id), id);
    const named = rows.filter((other) => id && other.risk === parentRisk && isNamed(other));
    return named.length === 1 ? named[0] : undefined;
  }

  /** Note a row that has no place in the form, since it has no parent or its parent has none. */
  noteOrphan(row) {
    const key = this.parentKey(row).name;
    const parentRisk = this.policy.parents.get(row.risk);
    const id = shortened(row.values.get(key) ?? "");
    const reason = row.parent
      ? `its ${parentRisk} is left out`
      : `its ${key} "${id}" names no one ${parentRisk}`;
    this.notes.push(`All of ${this.places.get(row)}: ${reason}.`);
  }

  /** Note a field of a row's record that the form cannot hold. */
  leaveOut(row, name, value, reason) {
    const field = `${shortened(name)} ${shortened(JSON.stringify(value))}`;
    this.notes.push(`In ${this.places.get(row)}, ${field}: ${reason}.`);
  }
}

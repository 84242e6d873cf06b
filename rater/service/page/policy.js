// The policy that is being typed, as a tree of rows. This file touches no element.
//
// A *risk* is a kind of row, such as "car" or "driver". A row is {risk, parent, values, rows},
// where `values` maps each input's name to the text typed for it, and `rows` are the rows inside
// it. The top row is the policy itself, and its risk is null. A row that must name another, as an
// incident names its driver, stands inside that one:
//
//   policy
//     car
//     driver
//       incident
//
// A row's `touched` has the names of the inputs whose fields the user has been in. The tree's shape
// comes from each edition's JSON Schema. form.js edits the tree, and page.js sends it.

import { definitionOf, inputsOf, mergedInput, ownerOf } from "./schema.js";

/** Make a row of a risk, with no values and no parent yet. */
export const blankRow = (risk) => ({ risk, values: new Map(), touched: new Set(), rows: [] });

/** Return typed text as the value that the schema asks for, if JSON can hold that exactly. */
function jsonValue(text, input) {
  if (input.type === "boolean" && (text === "yes" || text === "no")) return text === "yes";
  const isNumeric = input.type === "integer" || input.type === "number";
  const isExact = /^-?[\d.]+$/.test(text) && String(Number(text)) === text;
  return isNumeric && isExact ? Number(text) : text;
}

/** A policy under one manual, which can be sent under any of that manual's editions. */
export class Policy {
  /**
   * Start a policy with no rows. `schemas` maps each edition's name to its schema.
   * The tree's shape suits all the editions, so that choosing another moves no row.
   */
  constructor(schemas) {
    this.schemas = schemas;
    this.titles = new Map(); // each risk's title
    this.parents = new Map(); // the risk that each risk stands inside, or null for the policy
    for (const schema of schemas.values()) {
      for (const [risk, definition] of Object.entries(schema.$defs)) {
        if (!risk.includes(".")) this.titles.set(risk, definition.title);
      }
    }
    for (const risk of this.titles.keys()) this.parents.set(risk, this.chooseParent(risk));
    this.top = blankRow(null);
    // The risk of a row that names none, such as "auto". Not every manual has one.
    this.defaultRisk = [...schemas.values()].at(-1)["x-default-risk"];
  }

  /** Add the rows that a new form starts with: the default risk, inside whatever it must be in. */
  addFirstRows() {
    const editions = [...this.schemas.keys()].slice(-1);
    const outermost = this.risksIn(this.top, editions);
    this.add(this.top, this.defaultRisk ?? outermost[0]);
    // A policy seldom lacks either of just two risks, such as cars and drivers.
    if (outermost.length !== 2) return;
    for (const risk of outermost) if (!this.rowsIn(this.top, risk).length) this.add(this.top, risk);
  }

  /** List the risks that a risk stands inside, from the outermost, and then the risk itself. */
  lineOf(risk) {
    return risk === null ? [] : [...this.lineOf(this.parents.get(risk)), risk];
  }

  /** Return a risk's owner if all its editions agree on one and that makes no circle, else null. */
  chooseParent(risk) {
    const schemas = [...this.schemas.values()].filter((schema) => schema.$defs[risk]);
    const owners = new Set(schemas.map((schema) => ownerOf(schema, risk)));
    const [owner] = owners;
    if (owners.size !== 1 || !owner) return null;
    for (let ancestor = owner; ancestor; ancestor = this.parents.get(ancestor)) {
      if (ancestor === risk) return null;
    }
    return owner;
  }

  /**
   * Add a blank row of a risk inside another row, and return it. If it cannot stand directly
   * there, as an incident cannot in the policy, the rows in between are added too.
   */
  add(outer, risk) {
    const parentRisk = this.parents.get(risk);
    const parent = parentRisk === outer.risk ? outer : this.add(outer, parentRisk);
    const row = { ...blankRow(risk), parent };
    parent.rows.push(row);
    return row;
  }

  /** Remove a row, with all the rows inside it. */
  remove(row) {
    const siblings = row.parent.rows;
    siblings.splice(siblings.indexOf(row), 1);
  }

  /** List the rows of one risk that stand directly inside a parent row. */
  rowsIn(parent, risk) {
    return parent.rows.filter((row) => row.risk === risk);
  }

  /** List the rows inside a parent at any depth, each before those inside it. */
  everyRow(parent = this.top) {
    return parent.rows.flatMap((row) => [row, ...this.everyRow(row)]);
  }

  /** Return a row's heading, such as "Driver 2". */
  nameOf(row) {
    if (row.risk === null) return "Policy";
    const number = this.rowsIn(row.parent, row.risk).indexOf(row) + 1;
    return `${this.titles.get(row.risk)} ${number}`;
  }

  /** Return a row's heading after those of the rows that it is in, as "Driver 2, Incident 1". */
  fullNameOf(row) {
    return row.parent?.risk
      ? `${this.fullNameOf(row.parent)}, ${this.nameOf(row)}`
      : this.nameOf(row);
  }

  /** Tell whether nothing has been typed or chosen in any field. */
  isBlank() {
    const texts = [this.top, ...this.everyRow()].flatMap((row) => [...row.values.values()]);
    return !texts.some((text) => text.trim());
  }

  /** List those of the editions that have no such risk. */
  editionsWithout(risk, editions) {
    return editions.filter((edition) => !definitionOf(this.schemas.get(edition), risk));
  }

  /** Tell whether at least one of the editions has a risk. */
  hasRisk(risk, editions) {
    return this.editionsWithout(risk, editions).length < editions.length;
  }

  /** List the risks that can stand directly inside a row. The way to the default risk is first. */
  risksIn(row, editions) {
    const risks = [...this.parents.keys()].filter(
      (risk) => this.parents.get(risk) === row.risk && this.hasRisk(risk, editions),
    );
    const leading = this.lineOf(this.defaultRisk ?? null).filter((risk) => risks.includes(risk));
    return [...new Set([...leading, ...risks])];
  }

  /** List the risks that can stand inside a row of a risk, at any depth. */
  risksUnder(risk, editions) {
    return this.risksIn({ risk }, editions).flatMap((inner) => [
      inner,
      ...this.risksUnder(inner, editions),
    ]);
  }

  /**
   * List the inputs that a row has fields for, as `inputsOfRisk` does. The input that names the
   * row's parent is left out, since the row's place in the tree fills it.
   */
  inputsIn(row, editions) {
    return this.inputsOfRisk(
      row.parent?.risk ? `${row.parent.risk}.${row.risk}` : row.risk,
      editions,
    );
  }

  /** List a risk's inputs under any of the editions, each with the `editions` that take it. */
  inputsOfRisk(risk, editions) {
    const inputs = new Map();
    for (const edition of editions) {
      for (const input of inputsOf(this.schemas.get(edition), risk)) {
        const earlier = inputs.get(input.name) ?? { ...input, editions: [] };
        const merged = mergedInput(earlier, input);
        inputs.set(input.name, { ...merged, editions: [...earlier.editions, edition] });
      }
    }
    return [...inputs.values()];
  }

  /**
   * Build the request for a quote under one edition, with only the inputs and risks that it has.
   * The result has the JSON `body`, the `rows` in the order in which the answer numbers them, and
   * `paths`, a Map from a place in the body, such as "driver/0/incident/1", to its row.
   */
  request(edition) {
    const paths = new Map();
    const record = this.recordOf(this.top, [edition], (text) => text, [], paths);
    return { body: JSON.stringify(record), rows: [...paths.values()].slice(1), paths };
  }

  /** Return the JSON to save, with all that the editions have. `rater quote` takes it too. */
  saved(editions) {
    const record = this.recordOf(this.top, editions, jsonValue, [], new Map());
    const isEmptyList = (value) => Array.isArray(value) && !value.length;
    // With no rows at all, the empty lists are kept. Else the top would be taken for a row.
    const isLeftOut = (value) => isEmptyList(value) && this.top.rows.length > 0;
    return JSON.stringify(record, (_, value) => (isLeftOut(value) ? undefined : value), 2);
  }

  /**
   * Return a row as a nested record, in which `toValue(text, input)` gives each value.
   * The row is at `path`. It and the rows inside it are added to `paths`, as `request` describes.
   */
  recordOf(row, editions, toValue, path, paths) {
    const record = Object.create(null);
    paths.set(path.join("/"), row);
    for (const input of this.inputsIn(row, editions)) {
      const text = row.values.get(input.name);
      if (text?.trim()) record[input.name] = toValue(text, input);
    }
    for (const risk of this.risksIn(row, editions)) {
      // An input may have a risk's name. The service reads "car " as "car", so both can be sent.
      const key = risk in record ? `${risk} ` : risk;
      record[key] = this.rowsIn(row, risk).map((child, position) =>
        this.recordOf(child, editions, toValue, [...path, key, position], paths),
      );
    }
    return record;
  }
}

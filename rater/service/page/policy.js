// The policy that is being typed, as a tree of rows. This file touches no element.
//
// A *risk* is a kind of row, such as "car" or "driver". A row is {risk, parent, values, rows}, where
// `values` maps each input's name to the text typed for it, and `rows` are the rows inside it. The
// top row is the policy itself, and its risk is null. A row that must name another, as an incident
// names its driver, stands inside that one:
//
//   policy
//     car
//     driver
//       incident
//
// The shape comes from each edition's JSON Schema. There, $defs.incident describes an incident, and
// $defs["driver.incident"] describes one inside a driver, without the input that names the driver.
// That input is marked "x-key-of": "driver.driver_id". form.js edits the tree, and page.js sends it.

/** Return the part of a schema that describes a risk, or undefined if the edition lacks it. */
const definitionOf = (schema, risk) => (risk === null ? schema : schema.$defs[risk]);

/** List a risk's inputs. Each is its JSON Schema, with its `name` and whether it is `required`. */
function inputsOf(schema, risk) {
  const definition = definitionOf(schema, risk);
  const inputs = [];
  for (const [name, property] of Object.entries(definition?.properties ?? {})) {
    // Where an input has a risk's name, the property is anyOf the input and that risk's rows.
    const input = property.anyOf?.[0] ?? property;
    // An array holds rows. The property with no title is policy_id, which is no input.
    if (input.type === "array" || !input.title) continue;
    inputs.push({ name, ...input, required: definition.required.includes(name) });
  }
  return inputs;
}

/** Return the risk that each row of this risk must name and can stand inside, if there is one. */
function ownerOf(schema, risk) {
  return inputsOf(schema, risk)
    .filter((input) => input.required && input["x-key-of"])
    .map((input) => input["x-key-of"].split(".")[0])
    .find((owner) => schema.$defs[`${owner}.${risk}`]);
}

/** A policy under one manual, which can be sent under any of that manual's editions. */
export class Policy {
  /**
   * Start a blank policy. `schemas` maps each edition's name to its schema.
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
    this.top = { risk: null, values: new Map(), rows: [] };
    // Of many risks, most policies have only a few. So past two, only the first starts with a row.
    const risks = this.risksIn(this.top, [...schemas.keys()]);
    const firstRisks = risks.length > 2 ? [risks[0]] : risks;
    for (const risk of firstRisks) this.add(this.top, risk);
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

  /** Add a blank row of a risk inside a parent row, and return it. */
  add(parent, risk) {
    const row = { risk, parent, values: new Map(), rows: [] };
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

  /** List those of the editions that have no such risk. */
  editionsWithout(risk, editions) {
    return editions.filter((edition) => !definitionOf(this.schemas.get(edition), risk));
  }

  /** List the risks that can stand inside a row, under at least one of the editions. */
  risksIn(row, editions) {
    return [...this.parents.keys()]
      .filter((risk) => this.parents.get(risk) === row.risk)
      .filter((risk) => this.editionsWithout(risk, editions).length < editions.length);
  }

  /**
   * List the inputs that a row has under any of the editions, each with the `editions` that take it.
   * The input that names the row's parent is left out, since the row's place in the tree fills it.
   */
  inputsIn(row, editions) {
    const inputs = new Map();
    const definitionName = row.parent?.risk ? `${row.parent.risk}.${row.risk}` : row.risk;
    for (const edition of editions) {
      for (const input of inputsOf(this.schemas.get(edition), definitionName)) {
        const merged = inputs.get(input.name) ?? { ...input, editions: [] };
        merged.editions.push(edition);
        // The choices are those of all the editions, unless one of them takes any value.
        merged.enum &&= input.enum && [...new Set([...merged.enum, ...input.enum])];
        if (merged.default !== input.default) merged.default = undefined;
        inputs.set(input.name, merged);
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
    const rows = [];
    const paths = new Map();
    // Return one row as a nested record, and note it and those inside it in `rows` and `paths`.
    const toRecord = (row, path) => {
      const record = Object.create(null);
      paths.set(path.join("/"), row);
      for (const { name } of this.inputsIn(row, [edition])) {
        const text = row.values.get(name);
        if (text?.trim()) record[name] = text;
      }
      for (const risk of this.risksIn(row, [edition])) {
        // An input may have a risk's name. The service reads "car " as "car", so both can be sent.
        const key = risk in record ? `${risk} ` : risk;
        record[key] = this.rowsIn(row, risk).map((child, position) => {
          rows.push(child);
          return toRecord(child, [...path, key, position]);
        });
      }
      return record;
    };
    const body = JSON.stringify(toRecord(this.top, []));
    return { body, rows, paths };
  }
}

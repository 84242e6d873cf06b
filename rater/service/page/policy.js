// The policy being typed: a tree of rows, whose shape comes from the editions' schemas.

// The policy itself is the row whose risk is null.
const recordOf = (schema, risk) => (risk === null ? schema : schema.$defs[risk]);

function inputsOf(schema, risk) {
  const record = recordOf(schema, risk);
  return Object.entries(record?.properties ?? {})
    .map(([name, property]) => ({ name, ...(property.anyOf?.[0] ?? property) }))
    .filter((input) => input.type !== "array" && input.title)
    .map((input) => ({ ...input, required: record.required.includes(input.name) }));
}

// The risk that each row of this one must name.
function ownerOf(schema, risk) {
  return inputsOf(schema, risk)
    .filter((input) => input.required && input["x-key-of"])
    .map((input) => input["x-key-of"].split(".")[0])
    .find((owner) => schema.$defs[`${owner}.${risk}`]);
}

export class Policy {
  // `schemas` maps each edition to its schema. The shape suits them all, so that choosing another
  // edition moves no row.
  constructor(schemas) {
    this.schemas = schemas;
    this.titles = new Map();
    this.parents = new Map();
    const all = [...schemas.values()];
    for (const [risk, record] of all.flatMap((schema) => Object.entries(schema.$defs))) {
      if (!risk.includes(".")) this.titles.set(risk, record.title);
    }
    for (const risk of this.titles.keys()) {
      const owners = new Set(all.filter((s) => s.$defs[risk]).map((s) => ownerOf(s, risk)));
      const [owner] = owners;
      let above = owner;
      while (above && above !== risk) above = this.parents.get(above);
      this.parents.set(risk, owners.size === 1 && owner && !above ? owner : null);
    }
    this.top = { risk: null, values: new Map(), rows: [] };
    // Of many risks, most policies have only a few.
    const risks = this.risksIn(this.top, [...schemas.keys()]);
    for (const risk of risks.slice(0, risks.length > 2 ? 1 : 2)) this.add(this.top, risk);
  }

  add(parent, risk) {
    const row = { risk, parent, values: new Map(), rows: [] };
    parent.rows.push(row);
    return row;
  }

  remove(row) {
    row.parent.rows.splice(row.parent.rows.indexOf(row), 1);
  }

  rowsIn(parent, risk) {
    return parent.rows.filter((row) => row.risk === risk);
  }

  everyRow(parent = this.top) {
    return parent.rows.flatMap((row) => [row, ...this.everyRow(row)]);
  }

  nameOf(row) {
    if (row.risk === null) return "Policy";
    return `${this.titles.get(row.risk)} ${this.rowsIn(row.parent, row.risk).indexOf(row) + 1}`;
  }

  lacking(risk, editions) {
    return editions.filter((edition) => !recordOf(this.schemas.get(edition), risk));
  }

  risksIn(row, editions) {
    return [...this.parents.keys()].filter(
      (risk) => this.parents.get(risk) === row.risk && this.lacking(risk, editions).length < editions.length,
    );
  }

  // Each has the `editions` that take it. The key that a row's parent fills is left out.
  inputsIn(row, editions) {
    const inputs = new Map();
    const record = row.parent?.risk ? `${row.parent.risk}.${row.risk}` : row.risk;
    for (const edition of editions) {
      for (const input of inputsOf(this.schemas.get(edition), record)) {
        const known = inputs.get(input.name) ?? { ...input, editions: [] };
        known.editions.push(edition);
        known.enum &&= input.enum && [...new Set([...known.enum, ...input.enum])];
        if (known.default !== input.default) known.default = undefined;
        inputs.set(input.name, known);
      }
    }
    return [...inputs.values()];
  }

  // What to send under an edition; its rows as the answer numbers them; and each by its path.
  request(edition) {
    const rows = [];
    const paths = new Map();
    const nested = (row, path) => {
      const record = Object.create(null);
      paths.set(path.join("/"), row);
      for (const { name } of this.inputsIn(row, [edition])) {
        if (row.values.get(name)?.trim()) record[name] = row.values.get(name);
      }
      for (const risk of this.risksIn(row, [edition])) {
        const key = risk in record ? `${risk} ` : risk; // an input may have a risk's name
        record[key] = this.rowsIn(row, risk).map((child, position) => {
          rows.push(child);
          return nested(child, [...path, key, position]);
        });
      }
      return record;
    };
    return { body: JSON.stringify(nested(this.top, [])), rows, paths };
  }
}

// Reads an edition's JSON Schema of a policy, for the rest of the page. This touches no element.
//
// A *risk* is a kind of row, such as "car" or "driver". The risk null stands for the policy itself.
// In a schema, $defs.incident describes an incident, and $defs["driver.incident"] describes one
// inside a driver, without the input that names the driver. That input is the incident's *key*, and
// is marked "x-key-of": "driver.driver_id".

/** Return the part of a schema that describes a risk, or undefined if the edition lacks it. */
export const definitionOf = (schema, risk) => (risk === null ? schema : schema.$defs[risk]);

/** List a risk's inputs. Each is its JSON Schema, with its `name` and whether it is `required`. */
export function inputsOf(schema, risk) {
  const definition = definitionOf(schema, risk);
  const inputs = [];
  for (const [name, property] of Object.entries(definition?.properties ?? {})) {
    // Where an input has a risk's name, the property is anyOf the input and that risk's rows.
    const input = property.anyOf?.[0] ?? property;
    if (input.type === "array") continue; // it holds rows
    const required = definition.required.includes(name);
    // Only policy_id has no title, as no manual declares it. It goes first.
    if (input.title) inputs.push({ name, ...input, required });
    else inputs.unshift({ name, ...input, required, title: "Policy ID" });
  }
  return inputs;
}

/** Return the `risk` of the row that a key names, and the `id` input by which it names that row. */
export function targetOf(key) {
  const [risk, id] = key["x-key-of"].split(".");
  return { risk, id };
}

/** List those of some inputs that are keys to rows of a risk. */
export function keysTo(risk, inputs) {
  return inputs.filter((input) => input["x-key-of"] && targetOf(input).risk === risk);
}

/** Return the risk that each row of this risk must name and can stand inside, if there is one. */
export function ownerOf(schema, risk) {
  return inputsOf(schema, risk)
    .filter((input) => input.required && input["x-key-of"])
    .map((key) => targetOf(key).risk)
    .find((owner) => schema.$defs[`${owner}.${risk}`]);
}

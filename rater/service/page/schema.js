// Reads an edition's JSON Schema of a policy, for the rest of the page. This touches no element.
//
// A *risk* is a kind of row, such as "car" or "driver". The risk null stands for the policy itself.
// In a schema, $defs.incident describes an incident, and $defs["driver.incident"] describes one
// inside a driver, without the input that names the driver. That input is the incident's *key*, and
// is marked "x-key-of": "driver.driver_id".

/** Return the part of a schema that describes a risk, or undefined if the edition lacks it. */
export const definitionOf = (schema, risk) => (risk === null ? schema : schema.$defs[risk]);

/**
 * List the inputs that a property may be. It is `anyOf` several if the editions of a program differ
 * in it, and if an input has a risk's name, in which case the list of rows is left out.
 */
function versionsOf(property) {
  if (property.anyOf) return property.anyOf.flatMap(versionsOf);
  return property.type === "array" ? [] : [property];
}

/** Merge two editions' versions of an input, so that one field can take the values of either. */
export function mergedInput(one, other) {
  // The choices are those of both, unless one of them takes any value.
  const choices = one.enum && other.enum && [...new Set([...one.enum, ...other.enum])];
  return {
    ...one,
    enum: choices,
    default: one.default === other.default ? one.default : undefined,
  };
}

/** List a risk's inputs. Each is its JSON Schema, with its `name` and whether it is `required`. */
export function inputsOf(schema, risk) {
  const definition = definitionOf(schema, risk);
  const inputs = [];
  for (const [name, property] of Object.entries(definition?.properties ?? {})) {
    const versions = versionsOf(property);
    if (!versions.length) continue; // it only holds rows
    const input = versions.reduce(mergedInput);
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

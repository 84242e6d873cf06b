// Sorts the service's faults into what is still needed and what is wrong. This touches no element.
//
// A *fault* is one reason that the service gives for having no premium, with the path to the input
// or the row that it concerns. To the service, a required input that is blank is invalid. To
// someone who is filling in a form it is merely *needed*, and so it is shown more gently.
//
// A fault of a whole row often follows from a blank, as "no such location" does from a blank id.
// So such faults are held back until nothing is needed.

/**
 * Sort the faults of one quote. `result` has the service's `answer`, its `edition`, and the `paths`
 * of its request. This returns the lists `needed` and `wrong`. An item has its `row` and `status`,
 * the service's `reason` if it gave one, and its `input` unless it concerns the whole row.
 */
export function sortFaults(policy, { answer, edition, paths }) {
  const needed = answer.faults ? blankRequiredFields(policy, edition, [...paths.values()]) : [];
  const ofFields = [];
  const ofRows = [];
  for (const { path, reason, status } of answer.faults ?? []) {
    // A path leads to a row, or one step further to one of that row's inputs.
    const wholeRow = paths.get(path.join("/"));
    const row = wholeRow ?? paths.get(path.slice(0, -1).join("/")) ?? policy.top;
    const inputs = wholeRow ? [] : policy.inputsIn(row, [edition]);
    const input = inputs.find(({ name }) => name === path.at(-1));
    const fault = { row, input, reason, status };
    if (!input) ofRows.push(fault);
    else if (isNeeded(fault)) needed.push(fault);
    else ofFields.push(fault);
  }
  return { needed, wrong: needed.length ? ofFields : [...ofFields, ...ofRows] };
}

/**
 * List the required fields that are blank in some rows. The service may not name them all, since a
 * program stops at the first input that it needs to choose the policy's edition.
 */
function blankRequiredFields(policy, edition, rows) {
  return rows.flatMap((row) => {
    const required = policy.inputsIn(row, [edition]).filter((input) => input.required);
    return required.map((input) => ({ row, input, status: "invalid" })).filter(isNeeded);
  });
}

/** Tell whether a fault only asks for a blank field. A default that is referred does not. */
function isNeeded({ row, input, status }) {
  return status === "invalid" && !row.values.get(input.name)?.trim();
}

// The form in which a policy is typed, and the faults that are shown beside its fields.
//
// The policy (see policy.js) is a tree of rows, such as cars and drivers. Each row is drawn as a
// fieldset with a field for each input, and what is typed goes straight into the row. The whole form
// is drawn again when a row is added or removed. A *fault* is one reason that the service gives for
// having no premium, with the path to the input or the row that it concerns.

import { element, option, rowLabel, worded } from "./dom.js";

// The sentence of an input's description that says what it takes, such as "A whole number from 1 to
// 99." That is left to the tooltip and the fault, so that the manual's own notes stand out.
const WHAT_IT_TAKES =
  /(^| )(Yes or no|A date|A code|A limit such as|A whole number|A number with at most)( [^.]*(\.\d[^.]*)*)?\.(?= If blank|$)/;

let fieldsMade = 0; // gives each field an id of its own

/** The form for one policy, under one edition or under two that are compared. */
export class Form {
  /** Draw the form in a container. `onChange` is called whenever the user changes the policy. */
  constructor(container, policy, editions, onChange) {
    this.container = container;
    this.policy = policy;
    this.editions = editions;
    this.onChange = onChange;
    this.draw();
  }

  /** Draw the whole form afresh from the policy. */
  draw() {
    const { top } = this.policy;
    // A row's *view* holds its elements: its `box`, its own `fault`, its `fields` by input name
    // (each a `control` and a `fault`), and its `addButtons` by risk.
    this.views = new Map();
    this.numberedRows = this.policy.request(this.editions[0]).rows;
    const policyBox = this.fieldset(top);
    policyBox.hidden = !this.views.get(top).fields.size;
    this.container.replaceChildren(policyBox, ...this.riskGroups(top));
  }

  /** Make the box that holds a row's heading and its own fields, and record the row's view. */
  fieldset(row) {
    const fault = element("p", { class: "fault" });
    const view = { fault, fields: new Map(), addButtons: new Map() };
    this.views.set(row, view);
    const fields = this.policy.inputsIn(row, this.editions).map((input) => this.field(row, input));
    const number = this.numberedRows.indexOf(row) + 1;
    const [lacking] = this.policy.editionsWithout(row.risk, this.editions);
    view.box = element(
      "fieldset",
      {},
      element("legend", {}, this.policy.nameOf(row), " ", rowLabel(number)),
      lacking ? element("p", { class: "note" }, `Not rated under ${lacking}.`) : null,
      fault,
      element("div", { class: "fields" }, ...fields),
    );
    return view.box;
  }

  /** Make a group for each risk that can stand inside a row: its rows, and a button to add one. */
  riskGroups(parent) {
    return this.policy.risksIn(parent, this.editions).map((risk) => {
      const boxes = this.policy.rowsIn(parent, risk).map((row) => this.rowBox(row));
      const add = this.button("add", `Add ${this.policy.titles.get(risk)}`, () => {
        const row = this.policy.add(parent, risk);
        this.draw();
        this.views.get(row).box.querySelector("input, select, button").focus();
      });
      this.views.get(parent).addButtons.set(risk, add);
      return element("div", {}, ...boxes, add);
    });
  }

  /** Make a row's whole box: its fields, the rows inside it, and a button to remove it. */
  rowBox(row) {
    const box = this.fieldset(row);
    const remove = this.button("remove", `Remove ${this.policy.nameOf(row)}`, () => {
      this.policy.remove(row);
      this.draw();
      this.views.get(row.parent).addButtons.get(row.risk).focus();
    });
    box.append(...this.riskGroups(row), remove);
    return box;
  }

  /** Make a button that calls `action`, and then reports that the policy has changed. */
  button(className, label, action) {
    const button = element("button", { type: "button", class: className }, label);
    button.addEventListener("click", () => {
      action();
      this.onChange();
    });
    return button;
  }

  /** Make the field for one input of a row: its label, its control, its fault and its note. */
  field(row, input) {
    fieldsMade += 1;
    const id = `field-${fieldsMade}`;
    const value = row.values.get(input.name) ?? "";
    const { control, datalist } = this.control(input, value, id);
    control.value = value;
    control.classList.toggle("blank", !value);
    const fault = element("p", { class: "fault", id: `${id}-fault` });
    control.addEventListener("input", () => {
      row.values.set(input.name, control.value);
      control.classList.toggle("blank", !control.value);
      showReasons({ control, fault }, []);
      this.onChange();
    });
    this.views.get(row).fields.set(input.name, { control, fault });
    const star = input.required ? element("span", { "aria-hidden": true }, " *") : null;
    const note = element("p", { class: "note", id: `${id}-note` }, this.noteOn(input));
    return element(
      "div",
      { class: "field" },
      element("label", { for: id }, input.title, star),
      control,
      element("div", {}, datalist, fault, note),
    );
  }

  /** Return the text under a field: the manual's notes, and whether only one edition takes it. */
  noteOn(input) {
    const note = (input.description ?? "").replace(WHAT_IT_TAKES, "");
    const isInAll = input.editions.length === this.editions.length;
    return isInAll ? note : `${note} Only in ${input.editions[0]}.`;
  }

  /** Make an input's `control`: a select if it has fixed choices, and else a box for text. */
  control(input, value, id) {
    const attributes = {
      id,
      title: input.description,
      "aria-required": input.required,
      "aria-describedby": `${id}-fault ${id}-note`,
    };
    const choices = input.type === "boolean" ? ["yes", "no"] : input.enum;
    if (!choices) return this.textBox(input, attributes);
    const blank = option("", input.default === undefined ? "" : `(${worded(input.default)})`);
    // A value that was chosen under another edition stays in the list.
    const offered = [...new Set([...choices, value])].filter(Boolean);
    const options = offered.map((choice) => option(choice));
    return { control: element("select", attributes, blank, ...options) };
  }

  /**
   * Make a `control` for free text, and a `datalist` of suggestions if there can be any.
   * Numbers and dates are text too, since their own controls report what is half typed as blank.
   */
  textBox(input, attributes) {
    const hasSuggestions = input["x-key-of"] || input.examples;
    const datalist = hasSuggestions ? element("datalist", { id: `${attributes.id}-list` }) : null;
    const hint = input.format === "date" ? "YYYY-MM-DD" : null;
    const control = element("input", {
      ...attributes,
      placeholder: input.default ?? hint,
      list: datalist?.id,
      spellcheck: false,
    });
    if (datalist) {
      // They are found at each focus, since they may come from other rows that have been edited.
      control.addEventListener("focus", () => {
        const suggestions = this.suggestionsFor(input).filter(Boolean);
        datalist.replaceChildren(...suggestions.map((text) => option(text)));
      });
    }
    return { control, datalist };
  }

  /** List the values that the manual lists for an input, or the ids of the rows that it can name. */
  suggestionsFor(input) {
    if (input.examples) return input.examples;
    const [risk, idInput] = input["x-key-of"].split(".");
    const rows = this.policy.everyRow().filter((row) => row.risk === risk);
    return rows.map((row) => row.values.get(idInput));
  }

  /**
   * Show each fault beside its field or its row, and clear those that are gone.
   * There is a result for each edition, with the service's `answer` and its request's `paths`.
   */
  showFaults(results) {
    const faults = this.faultsByPlace(results);
    for (const view of this.views.values()) {
      for (const place of [view, ...view.fields.values()]) {
        const lines = [];
        for (const [reason, editions] of faults.get(place) ?? []) {
          const isInAll = editions.size === results.length;
          lines.push(isInAll ? reason : `${[...editions]}: ${reason}`);
        }
        showReasons(place, lines);
      }
    }
  }

  /** Map each field or view that is at fault to its reasons, and each reason to its editions. */
  faultsByPlace(results) {
    const faults = new Map();
    for (const { edition, answer, paths } of results) {
      for (const { path, reason } of answer.faults ?? []) {
        // A path leads to a row, or one step further to one of that row's inputs.
        const row = paths.get(path.join("/")) ?? paths.get(path.slice(0, -1).join("/"));
        const view = this.views.get(row);
        const place = view?.fields.get(path.at(-1)) ?? view;
        if (!faults.has(place)) faults.set(place, new Map());
        const reasons = faults.get(place);
        if (!reasons.has(reason)) reasons.set(reason, new Set());
        reasons.get(reason).add(edition);
      }
    }
    return faults;
  }
}

/**
 * Write reasons at a field, or at a row's view, which has no control. No reasons clears the place.
 * A required field that is still blank says only "Required."
 */
function showReasons({ control, fault }, reasons) {
  const isBlank = control?.value === "";
  const isMissing = isBlank && control.getAttribute("aria-required") === "true";
  fault.textContent = isMissing && reasons.length ? "Required." : reasons.join("\n");
  fault.classList.toggle("needed", isBlank);
  control?.setAttribute("aria-invalid", reasons.length > 0);
}

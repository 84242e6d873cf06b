// The form in which a policy is typed, and the faults that are shown beside its fields.
//
// The policy (see policy.js) is a tree of rows, such as cars and drivers. Each row is drawn as a
// fieldset with a field for each input, and what is typed goes straight into the row. The whole
// form is drawn again when a row is added or removed. A *fault* is one reason that the service
// gives for having no premium (see faults.js). One that only asks for a blank field is not marked
// until the user has been in that field.

import { element, option, rowLabel, worded } from "./dom.js";
import { targetOf } from "./schema.js";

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
    this.results = []; // of the latest quote, whose faults are shown
    this.draw();
  }

  /** Draw the whole form afresh from the policy. */
  draw() {
    const { top } = this.policy;
    // A row's *view* holds its elements: its `box`, its own `fault`, its `fields` by input name
    // (each a `control`, a `fault` and a `missing` mark), and its `addButtons` by risk.
    this.views = new Map();
    this.numberedRows = this.policy.request(this.editions[0]).rows;
    this.container.replaceChildren(this.fieldset(top), ...this.riskGroups(top));
  }

  /** Put the cursor in the field for one input of a row, if the row is still there. */
  focus(row, input) {
    this.views.get(row)?.fields.get(input.name)?.control.focus();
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

  /**
   * Make the elements for the rows inside a row. Each risk that has rows gets a group of them, with
   * a button to add another. The buttons for all the other risks stand together at the end.
   */
  riskGroups(parent) {
    const groups = [];
    const absent = [];
    for (const risk of this.policy.risksIn(parent, this.editions)) {
      const boxes = this.policy.rowsIn(parent, risk).map((row) => this.rowBox(row));
      if (boxes.length) groups.push(element("div", {}, ...boxes, this.addButtons(parent, [risk])));
      // With no driver there is no place for an incident, so its button adds a driver as well.
      else absent.push(risk, ...this.policy.risksUnder(risk, this.editions));
    }
    return absent.length ? [...groups, this.addButtons(parent, absent)] : groups;
  }

  /** Make a line of buttons, each of which adds a row of one risk inside a parent. */
  addButtons(parent, risks) {
    const buttons = risks.map((risk) => {
      const add = this.button("add", `Add ${this.policy.titles.get(risk)}`, () => {
        const row = this.policy.add(parent, risk);
        this.draw();
        // Go to the outermost of the rows that were added.
        let outermost = row;
        while (outermost.parent !== parent) outermost = outermost.parent;
        this.views.get(outermost).box.querySelector("input, select, button").focus();
      });
      this.views.get(parent).addButtons.set(risk, add);
      return add;
    });
    return element("div", { class: "adds" }, ...buttons);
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
    // This lies over the empty control. Below it, it would move a button just as that was clicked.
    const missing = element("span", { class: "missing", id: `${id}-missing` });
    control.addEventListener("input", () => {
      row.values.set(input.name, control.value);
      row.touched.add(input.name);
      control.classList.toggle("blank", !control.value);
      this.forgetFaults(row, input);
      this.onChange();
    });
    control.addEventListener("blur", () => {
      row.touched.add(input.name);
      this.showFaults(this.results);
    });
    this.views.get(row).fields.set(input.name, { control, fault, missing });
    const star = input.required ? element("span", { "aria-hidden": true }, " *") : null;
    const note = element("p", { class: "note", id: `${id}-note` }, this.noteOn(input));
    return element(
      "div",
      { class: "field" },
      element("label", { for: id }, input.title, star),
      element("div", { class: "control" }, control, missing),
      element("div", { class: "under" }, datalist, fault, note),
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
      "aria-describedby": `${id}-missing ${id}-fault ${id}-note`,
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

  /** List the manual's values for an input, or the ids of the rows that it can name. */
  suggestionsFor(input) {
    if (input.examples) return input.examples;
    const { risk, id } = targetOf(input);
    const rows = this.policy.everyRow().filter((row) => row.risk === risk);
    return rows.map((row) => row.values.get(id));
  }

  /**
   * Show each fault beside its field or its row, and clear those that are gone.
   * There is a result for each edition, with its `label` and its faults, `needed` and `wrong`.
   */
  showFaults(results) {
    this.results = results;
    const needed = results.flatMap((result) => result.needed);
    const isUntouched = this.policy.isBlank();
    for (const [row, view] of this.views) {
      view.fault.textContent = isUntouched ? "" : this.reasonsAt(row, undefined);
      for (const [name, { control, fault, missing }] of view.fields) {
        const isNeeded = needed.some((item) => isAt(item, row, name));
        missing.textContent = isNeeded && row.touched.has(name) ? "Required." : "";
        fault.textContent = this.reasonsAt(row, name);
        control.setAttribute("aria-invalid", Boolean(missing.textContent || fault.textContent));
      }
    }
  }

  /** Take the faults from a field that has just been changed, until the next quote says more. */
  forgetFaults(row, input) {
    const isElsewhere = (fault) => !isAt(fault, row, input.name);
    const remaining = this.results.map(({ label, needed, wrong }) => ({
      label,
      needed: needed.filter(isElsewhere),
      wrong: wrong.filter(isElsewhere),
    }));
    this.showFaults(remaining);
  }

  /** Say what is wrong at a place. A reason that only one edition gives names that edition. */
  reasonsAt(row, inputName) {
    const byEdition = this.results.map(({ label, wrong }) => {
      const reasons = wrong
        .filter((fault) => isAt(fault, row, inputName))
        .map(({ reason }) => reason);
      return { label, reasons };
    });
    const isInAll = (reason) => byEdition.every(({ reasons }) => reasons.includes(reason));
    const lines = byEdition.flatMap(({ label, reasons }) =>
      reasons.map((reason) => (isInAll(reason) ? reason : `${label}: ${reason}`)),
    );
    return [...new Set(lines)].join("\n");
  }
}

/** Tell whether a fault concerns one input of a row or, if the name is undefined, the whole row. */
const isAt = (fault, row, inputName) => fault.row === row && fault.input?.name === inputName;

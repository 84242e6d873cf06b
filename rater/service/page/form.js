// The form for a policy, and the faults beside its fields.

import { element } from "./dom.js";

// What an input takes is left to its tooltip and its fault, so that the manual's notes stand out.
const TAKES = /(^| )(Yes or no|A date|A code|A limit such as|A whole number|A number with at most)( [^.]*(\.\d[^.]*)*)?\.(?= If blank|$)/;
const worded = (value) => (value === true ? "yes" : value === false ? "no" : value);
let ids = 0;

export class Form {
  constructor(container, policy, editions, onChange) {
    Object.assign(this, { container, policy, editions, onChange });
    this.draw();
  }

  draw() {
    const { top } = this.policy;
    this.views = new Map();
    this.numbered = this.policy.request(this.editions[0]).rows;
    const own = this.fieldset(top);
    own.hidden = !this.views.get(top).fields.size;
    this.container.replaceChildren(own, ...this.children(top));
  }

  fieldset(row) {
    const view = { fields: new Map(), adders: new Map(), fault: element("p", { class: "fault" }) };
    this.views.set(row, view);
    const fields = this.policy.inputsIn(row, this.editions).map((input) => this.field(row, input));
    const number = this.numbered.indexOf(row) + 1;
    const lacking = this.policy.lacking(row.risk, this.editions);
    view.box = element(
      "fieldset",
      {},
      element("legend", {}, this.policy.nameOf(row), " ", number ? element("small", {}, `row ${number}`) : null),
      lacking.length ? element("p", { class: "note" }, `Not rated under ${lacking[0]}.`) : null,
      view.fault,
      element("div", { class: "fields" }, ...fields),
    );
    return view.box;
  }

  children(parent) {
    return this.policy.risksIn(parent, this.editions).map((risk) => {
      const rows = this.policy.rowsIn(parent, risk).map((row) => {
        const box = this.fieldset(row);
        const remove = this.button("remove", `Remove ${this.policy.nameOf(row)}`, () => {
          this.policy.remove(row);
          this.draw();
          this.views.get(parent).adders.get(risk).focus();
        });
        box.append(...this.children(row), remove);
        return box;
      });
      const add = this.button("add", `Add ${this.policy.titles.get(risk)}`, () => {
        const row = this.policy.add(parent, risk);
        this.draw();
        this.views.get(row).box.querySelector("input, select, button").focus();
      });
      this.views.get(parent).adders.set(risk, add);
      return element("div", {}, ...rows, add);
    });
  }

  button(kind, label, act) {
    const button = element("button", { type: "button", class: kind }, label);
    button.addEventListener("click", () => {
      act();
      this.onChange();
    });
    return button;
  }

  field(row, input) {
    const id = `field-${++ids}`;
    const value = row.values.get(input.name) ?? "";
    const [control, list] = this.control(input, value, id);
    control.value = value;
    control.classList.toggle("blank", !value);
    const fault = element("p", { class: "fault", id: `${id}-fault` });
    const only = input.editions.length < this.editions.length ? ` Only in ${input.editions[0]}.` : "";
    const note = (input.description ?? "").replace(TAKES, "") + only;
    control.addEventListener("input", () => {
      row.values.set(input.name, control.value);
      control.classList.toggle("blank", !control.value);
      mark({ control, fault }, []);
      this.onChange();
    });
    this.views.get(row).fields.set(input.name, { control, fault });
    const star = input.required ? element("span", { "aria-hidden": true }, " *") : null;
    return element(
      "div",
      { class: "field" },
      element("label", { for: id }, input.title, star),
      control,
      element("div", {}, list, fault, element("p", { class: "note", id: `${id}-note` }, note)),
    );
  }

  // Numbers and dates are plain text too: their own controls report what is half typed as blank.
  control(input, value, id) {
    const described = `${id}-fault ${id}-note`;
    const shared = { id, title: input.description, "aria-required": input.required, "aria-describedby": described };
    const option = (each) => element("option", { value: each }, each);
    const choices = input.type === "boolean" ? ["yes", "no"] : input.enum;
    if (choices) {
      const blank = input.default === undefined ? "" : `(${worded(input.default)})`;
      const listed = [...new Set([...choices, value])].filter(Boolean).map(option);
      return [element("select", shared, element("option", { value: "" }, blank), ...listed)];
    }
    const key = input["x-key-of"]?.split(".");
    const list = key || input.examples ? element("datalist", { id: `${id}-list` }) : null;
    const placeholder = input.default ?? (input.format === "date" ? "YYYY-MM-DD" : null);
    const control = element("input", { ...shared, placeholder, list: list?.id, spellcheck: false });
    control.addEventListener("focus", () => {
      const owners = this.policy.everyRow().filter((row) => row.risk === key?.[0]);
      const offered = input.examples ?? owners.map((row) => row.values.get(key[1]));
      list?.replaceChildren(...offered.filter(Boolean).map(option));
    });
    return [control, list];
  }

  // Each of `results` has an edition, its answer, and the `paths` of its request.
  showFaults(results) {
    const found = new Map();
    for (const { edition, answer, paths } of results) {
      for (const { path, reason } of answer.faults ?? []) {
        const view = this.views.get(paths.get(path.join("/")) ?? paths.get(path.slice(0, -1).join("/")));
        const place = view?.fields.get(path.at(-1)) ?? view;
        const reasons = found.get(place) ?? new Map();
        found.set(place, reasons.set(reason, new Set(reasons.get(reason)).add(edition)));
      }
    }
    for (const view of this.views.values()) {
      for (const place of [view, ...view.fields.values()]) {
        const reasons = [...(found.get(place) ?? [])];
        mark(place, reasons.map(([reason, of]) => (of.size < results.length ? `${[...of]}: ${reason}` : reason)));
      }
    }
  }
}

function mark({ control, fault }, reasons) {
  const isBlank = control?.value === "";
  const isMissing = isBlank && control.getAttribute("aria-required") === "true";
  fault.textContent = isMissing && reasons.length ? "Required." : reasons.join("\n");
  fault.classList.toggle("needed", isBlank);
  control?.setAttribute("aria-invalid", reasons.length > 0);
}

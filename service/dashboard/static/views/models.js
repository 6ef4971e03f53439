// Editing a user's model, beside its diagram.

import { address, call, get } from "../api.js";
import { action, card, fill, h, heading, problemOf, select } from "../dom.js";
import { field, form, input, showProblem } from "../forms.js";

function svg(tag, attributes, ...children) {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return fill(node, children);
}

/** Compartments in a row. A flow to the next is straight, and any other arcs above or below. */
function diagram({ compartments, flows }) {
  const x = (name) => 50 + 110 * compartments.indexOf(name);
  const arrow = ({ from, to }) => {
    const [a, b] = [x(from), x(to)];
    const side = b > a ? -1 : 1;
    const path = !from ? `M${b} 30V68` : !to ? `M${a} 110V148` : b - a === 110 ? `M${a + 32} 90H${b - 34}` : `M${a} ${90 + 20 * side}Q${(a + b) / 2} ${90 + side * Math.min(60 + Math.abs(b - a) / 8, 150)} ${b} ${90 + 22 * side}`;
    return (from || to) && svg("path", { d: path, fill: "none", stroke: "#4a4f57", "stroke-width": 1.5, "marker-end": "url(#head)" });
  };
  const box = (name) => [
    svg("rect", { x: x(name) - 32, y: 70, width: 64, height: 40, rx: 6, fill: "#dceefa", stroke: "#0072b2" }),
    svg("text", { x: x(name), y: 95, "text-anchor": "middle", "font-size": name.length > 6 ? 9 : 15 }, name),
  ];
  const head = svg("marker", { id: "head", viewBox: "0 0 8 8", refX: 7, refY: 4, markerWidth: 6, markerHeight: 6, orient: "auto" }, svg("path", { d: "M0 0L8 4L0 8z", fill: "#4a4f57" }));
  return svg("svg", { viewBox: `0 0 ${Math.max(110 * compartments.length, 440)} 180`, role: "img", "aria-label": "Diagram" }, head, flows.map(arrow), compartments.map(box));
}

/** JSON with a line for each flow and parameter. */
function written(model) {
  const part = (value) => {
    const lines = Array.isArray(value) ? value.map((each) => JSON.stringify(each)) : Object.entries(value).map(([name, each]) => `${JSON.stringify(name)}: ${JSON.stringify(each)}`);
    return `${Array.isArray(value) ? "[" : "{"}\n    ${lines.join(",\n    ")}\n  ${Array.isArray(value) ? "]" : "}"}`;
  };
  return `{\n${Object.entries(model).map(([name, value]) => `  "${name}": ${["flows", "parameters"].includes(name) ? part(value) : JSON.stringify(value)}`).join(",\n")}\n}`;
}

export async function models(page) {
  const editable = (await get("models")).items.filter((each) => each.document);
  const start = editable.find(({ name }) => name === page.query.get("name")) ?? editable[0];
  const chooser = select(editable.map(({ name, built_in: ours }) => [name, ours ? `${name} (built in)` : name]), start.name, {
    "aria-label": "Start from",
    onchange: () => (location.hash = address("#/models", { name: chooser.value })),
  });
  const [picture, outlet] = [h(".stack"), h(".stack")];
  const text = h("textarea", { rows: 22, spellcheck: "false" }, written(start.document));
  const name = input("text", { value: start.built_in ? `my-${start.name}` : start.name });
  const draw = (info) => fill(picture, diagram(info.document), h("ul", info.flows.map((flow) => h("li", h("code", flow)))));

  async function send(query) {
    try {
      const info = await call("PUT", address(`models/${encodeURIComponent(name.value)}`, query), new Blob([text.value], { type: "application/json" }));
      draw(info);
      return info;
    } catch (error) {
      const problem = problemOf(error);
      const ofName = problem.field === "name";
      throw Object.assign(error, { problem: { ...problem, field: ofName ? "name" : "document", cause: ofName ? problem.cause : `${problem.field}: ${problem.cause}` } });
    }
  }

  let pause;
  text.addEventListener("input", () => {
    clearTimeout(pause);
    pause = setTimeout(() => send({ dry_run: true }).then(() => null, problemOf).then((problem) => showProblem(editor, outlet, problem)), 400);
  });
  const remove = () => confirm(`Delete ${start.name}? Its jobs keep their copy.`) && call("DELETE", `models/${start.name}`).then(() => (location.hash = "#/models"));
  const save = async () => (location.hash = address("#/new", { model: (await send()).name }));
  const editor = form("Save and fit", [field("name", "Name", name), field("document", "Document", text)], save, !start.built_in && action("button", "Delete", outlet, remove));
  draw(start);
  return [heading("Models", chooser), outlet, h(".halves", card("Edit", editor), card("Diagram", picture))];
}

// The request being edited, as a form or as JSON.

import { curl, Problem, read } from "./api.js";
import { byId, element } from "./dom.js";
import { drawForm, showErrors } from "./form.js";
import { isObject, requestOf } from "./schema.js";

const [fields, json, picker] = ["fields", "json", "example"].map(byId);
const views = byId("request").elements.view;
let examples = [];
let request;

const faults = (errors) => showErrors(fields, byId("errors"), errors);
// JSON is sent as it was typed, so that the service sees any repeated key or number out of range.
const text = () => (json.hidden ? JSON.stringify(request.body) : json.value);

function show() {
  json.hidden = views.value !== "json";
  fields.hidden = !json.hidden;
  if (json.hidden) drawForm(fields, request.schema, request.body);
  else json.value = JSON.stringify(request.body, null, 2);
  faults();
}

/** Starts editing a copy of `body`. `title` names it when it is not one of the examples. */
export function edit(kind, body, title) {
  request = { ...requestOf(kind), body: structuredClone(body) };
  picker.querySelector(":scope > option")?.remove();
  if (title) picker.prepend(element("option", { value: "", selected: true }, title));
  byId("run").disabled = byId("copy").disabled = false;
  hideCurl();
  show();
  if (title) picker.focus();
}

export async function loadExamples() {
  if (examples.length) return;
  examples = (await read("/v1/examples")).items;
  for (const kind of new Set(examples.map((example) => example.kind))) {
    const options = examples
      .filter((example) => example.kind === kind)
      .map(({ id, title }) => element("option", { value: id }, title));
    picker.append(element("optgroup", { label: kind }, ...options));
  }
  pick();
}

function pick() {
  const example = examples.find(({ id }) => id === picker.value);
  if (example) edit(example.kind, example.body);
}

/** The run that the request makes, or nothing if it was refused. */
export async function submit() {
  faults();
  try {
    return await read(request.path, { method: "POST", headers: { "Content-Type": "application/json" }, body: text() });
  } catch (error) {
    if (!(error instanceof Problem)) throw error;
    faults(error.errors);
  }
}

function switchView() {
  if (!request) return;
  try {
    const body = JSON.parse(text());
    if (!isObject(body)) throw new SyntaxError("It must be an object in { }.");
    request.body = body;
  } catch (error) {
    views.value = "json";
    return faults([{ field: "", message: `Mend the JSON before going back to the form. ${error.message}` }]);
  }
  show();
}

function hideCurl() {
  byId("curl").hidden = true;
  byId("copied").textContent = "";
}

async function copyCurl() {
  const box = Object.assign(byId("curl"), { value: curl(request.path, text()), hidden: false });
  try {
    await navigator.clipboard.writeText(box.value);
    byId("copied").textContent = "Copied.";
  } catch {
    // Browsers offer the clipboard only on localhost and HTTPS.
    box.focus();
    box.select();
    byId("copied").textContent = "Press Ctrl+C to copy.";
  }
}

picker.onchange = pick;
views.forEach((view) => (view.onchange = switchView));
byId("copy").onclick = copyCurl;
byId("request").oninput = hideCurl;

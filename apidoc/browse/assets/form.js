// Sends a form to the API, and shows what comes of it. Values travel as JSON text, so that no number is rounded.

const form = document.getElementById("write"), refusal = document.getElementById("refusal"), send = document.getElementById("send");
const { method, address } = form.dataset;
const controlsIn = within => [...within.querySelectorAll(".control")];
const named = (within, name) => controlsIn(within).find(control => control.dataset.name === name);

function element(tag, className, ...children) {
  const made = Object.assign(document.createElement(tag), { className });
  made.append(...children);
  return made;
}

// textsOf returns what a control holds, without blanks.
function textsOf(control) {
  const inputs = control.querySelectorAll(control.dataset.widget === "picker" ? "[type=hidden]" : "input, select, textarea");
  const texts = [...inputs].filter(input => input.type !== "checkbox" || input.checked).map(input => input.value);
  return texts.flatMap(text => (control.dataset.encoding === "lines" ? text.split("\n") : text)).filter(Boolean);
}

function jsonOf(control) {
  const texts = textsOf(control), { encoding, widget, blank } = control.dataset;
  if ("multiple" in control.dataset) return JSON.stringify(texts);
  if (!texts.length) return blank;
  if (widget === "number") return texts[0].replace(/^(-?)0*(?=\d)/, "$1").replace(/^(-?)\./, "$10.");
  return encoding === "literal" ? texts[0] : JSON.stringify(texts[0]);
}

// found has each control's value as the server gave it.
const found = new Map(controlsIn(form).map(control => [control.dataset.name, jsonOf(control)]));
const isChanged = control => jsonOf(control) !== found.get(control.dataset.name);

// ownFault is what is wrong with a control that the API could not be told of.
function ownFault(control) {
  const input = control.querySelector("input:not([type=hidden]), select, textarea"), { widget, encoding } = control.dataset;
  if (input?.validity.badInput) return widget === "number" ? "This is not a number." : "This is not complete.";
  if (widget === "picker" && input.value.trim()) return "Choose from the list, or clear what you typed.";
  if (widget === "file" && method === "PUT" && !input.files.length) return "Choose a file.";
  try {
    if (encoding === "literal") JSON.parse(jsonOf(control));
  } catch (error) {
    return "This is not JSON: " + error.message;
  }
}

function mark(control, reason) {
  control.querySelector(".fault").textContent = reason;
  for (const input of control.querySelectorAll("input:not([type=hidden]), select, textarea")) input.ariaInvalid = reason ? "true" : null;
}

function refuse(...content) {
  refusal.replaceChildren(...content);
  refusal.hidden = false;
  refusal.focus();
}

// showFaults puts each fault beside its field, and whatever else was said above the form.
// A refusal that lists no faults, such as a conflict, may still start with a field's name.
function showFaults({ detail = "", errors }) {
  let lines = detail.split("\n").filter(Boolean);
  errors ??= lines.flatMap(line => line.match(/^(?<name>\w+): (?<reason>.+)/)?.groups ?? []);
  for (const { name, reason } of errors) {
    const control = named(form, name) ?? named(form, name.replace(/(_link|[.[].*)$/, ""));
    if (!control) continue;
    mark(control, `${control.querySelector(".fault").textContent} ${reason}`.trim());
    lines = lines.filter(line => !line.startsWith(name + ": "));
  }
  refuse(lines.join("\n") || "Nothing was changed. See what is marked below.");
  form.querySelector("[aria-invalid]")?.focus();
}

const objectOf = pairs => `{${pairs.map(([name, json]) => `${JSON.stringify(name)}:${json}`).join(",")}}`;

// membersNow applies what was added and removed here to the collection as it now is, since no ETag covers it.
async function membersNow(control) {
  const response = await fetch(control.dataset.members + "?ws.size=300&ws.fields=self_link", { headers: { Accept: "application/json" } });
  if (!response.ok) throw new Error(await response.text());
  const { root } = document.body.dataset;
  const { entries, next_collection_link: more } = await response.json();
  if (more) throw new Error("a collection has grown too large for this form. Open the form again.");
  const present = entries.map(entry => new URL(entry.self_link).pathname.slice(root.length - 1));
  const before = JSON.parse(found.get(control.dataset.name)), after = textsOf(control);
  const kept = present.filter(path => after.includes(path) || !before.includes(path));
  return JSON.stringify([...new Set([...kept, ...after.filter(path => !before.includes(path))])]);
}

// A PATCH goes as a POST, after which a browser follows a moved entry's redirect with a GET, and does not write again.
async function edit() {
  const changes = controlsIn(form).filter(isChanged).map(async control => [control.dataset.name, control.dataset.members ? await membersNow(control) : jsonOf(control)]);
  return { method: "POST", headers: { "X-HTTP-Method-Override": "PATCH", "Content-Type": "application/json" }, body: objectOf(await Promise.all(changes)) };
}

// An argument that is left as it was is not sent, so that the operation's own default holds.
function call() {
  const headers = document.getElementById("defer")?.checked ? { Prefer: "respond-async" } : {};
  const given = controlsIn(form).filter(control => isChanged(control) || "required" in control.dataset && (textsOf(control).length || control.dataset.widget === "checkbox" || "multiple" in control.dataset));
  if (!form.querySelector("[type=file]")) {
    return { method: "POST", headers: { ...headers, "Content-Type": "application/json" }, body: objectOf(given.map(control => [control.dataset.name, jsonOf(control)])) };
  }
  const body = new FormData();
  for (const control of given) body.append(control.dataset.name, control.querySelector("[type=file]")?.files[0] ?? jsonOf(control));
  return { method: "POST", headers, body };
}

function upload() {
  const [file] = form.querySelector("[type=file]").files;
  const name = encodeURIComponent(file.name).replace(/['()*]/g, c => "%" + c.charCodeAt(0).toString(16));
  const headers = { "Content-Type": file.type || "application/octet-stream", "Content-Disposition": `attachment; filename*=UTF-8''${name}` };
  return { method: "PUT", headers: form.dataset.etag ? headers : { ...headers, "If-None-Match": "*" }, body: file };
}

const remove = () => ({ method: "DELETE" });

function adopt(fresh, control) {
  control.replaceWith(fresh);
  fresh.dispatchEvent(new Event("control-added", { bubbles: true }));
}

// explainClash reads the form again. It takes over the fields that were not touched here, and leaves the rest as typed.
async function explainClash() {
  const response = await fetch(location.href, { headers: { Accept: "text/html" } });
  const fresh = new DOMParser().parseFromString(await response.text(), "text/html").getElementById("write");
  if (!fresh) return refuse("Someone else has changed this, and it can no longer be changed here.");
  const facts = form.querySelector("#facts"), changes = element("ul", "changed");
  for (const now of fresh.querySelector("#facts").children) {
    const before = [...facts.children].find(fact => fact.dataset.name === now.dataset.name);
    if (before?.isEqualNode(now)) continue;
    changes.append(element("li", "", element("b", "", now.dataset.label), " was ", element("del", "", before?.textContent ?? "nothing"), " and is now ", element("ins", "", now.textContent)));
  }
  for (const theirs of controlsIn(fresh)) {
    const { name, members } = theirs.dataset, control = named(form, name);
    if (!control || !isChanged(theirs) || members && isChanged(control)) continue;
    const isTouched = isChanged(control);
    found.set(name, jsonOf(theirs));
    control.querySelector(".clash")?.remove();
    if (!isTouched) {
      adopt(theirs, control);
    } else if (isChanged(control)) {
      const yieldToThem = Object.assign(element("button", "button", "Use theirs"), { type: "button" });
      yieldToThem.onclick = () => {
        adopt(theirs, control);
        theirs.querySelector("input:not([type=hidden]), select, textarea").focus();
      };
      control.querySelector(".notes").prepend(element("p", "clash", "They changed this too. Saving replaces their value. ", yieldToThem));
    }
  }
  facts.replaceWith(fresh.querySelector("#facts"));
  form.dataset.etag = fresh.dataset.etag;
  const advice = method === "PATCH" ? "What you typed is kept. Save again to apply it." : "Look it over, then try again.";
  refuse(element("b", "", "Someone else changed this after you opened it."), changes, advice);
}

// pageAt keeps to this host, whichever the API's links name.
const pageAt = link => new URL(link, location.href).pathname;

function goTo(link, news = form.dataset.done) {
  sessionStorage.setItem("news", news);
  location.assign(pageAt(link));
  return true;
}

function showResult(text, { entries }) {
  const result = document.getElementById("result");
  const links = entries?.map?.(entry => entry?.self_link);
  if (links?.length && links.every(Boolean)) {
    const item = link => element("li", "", Object.assign(element("a", "", decodeURI(pageAt(link).slice(document.body.dataset.root.length - 1))), { href: pageAt(link) }));
    result.append(element("ul", "several", ...links.map(item)));
  } else {
    const exact = (_, value, parsed) => (typeof value === "number" && JSON.rawJSON ? JSON.rawJSON(parsed.source) : value);
    result.append(element("pre", "structure", JSON.stringify(JSON.parse(text, exact), null, 2)));
  }
  form.hidden = true;
  result.hidden = false;
  result.focus();
}

// conclude reports whether it has left the page.
async function conclude(response) {
  if (response.redirected) return goTo(response.url);
  if (response.status === 412) return explainClash();
  const text = await response.text(), made = response.headers.get("Location");
  if (!response.ok) return showFaults(response.headers.get("Content-Type")?.includes("json") ? JSON.parse(text) : { detail: text || response.statusText });
  if (response.status === 202) return goTo(made, "");
  if (made) return goTo("stays" in form.dataset ? form.dataset.then : made);
  const answer = method === "POST" ? JSON.parse(text) : null;
  if (answer === null) return goTo(form.dataset.then);
  return answer.resource_type_link && answer.self_link ? goTo(answer.self_link) : showResult(text, answer);
}

async function write(makeRequest) {
  if (form.ariaBusy) return;
  form.ariaBusy = "true";
  refusal.hidden = true;
  let request;
  try {
    request = await makeRequest();
    request.headers = { ...request.headers, Accept: "application/json, application/problem+json" };
    if (form.dataset.etag) request.headers["If-Match"] = form.dataset.etag;
    if (await conclude(await fetch(address, request))) return;
  } catch (error) {
    refuse(`${request ? "No answer came, so this may or may not have been done" : "Nothing was changed"}: ${error.message}`);
  }
  form.ariaBusy = null;
}

form.addEventListener("submit", event => {
  event.preventDefault();
  controlsIn(form).forEach(control => mark(control, ""));
  const errors = controlsIn(form).map(control => ({ name: control.dataset.name, reason: ownFault(control) })).filter(fault => fault.reason);
  errors.length ? showFaults({ errors }) : write({ PATCH: edit, POST: call, PUT: upload, DELETE: remove }[method]);
});
document.getElementById("remove")?.addEventListener("click", () => confirm("Remove this file?") && write(remove));
addEventListener("pageshow", () => (form.ariaBusy = null));
send.disabled = false;

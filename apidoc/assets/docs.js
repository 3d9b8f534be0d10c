// Adds search, tabs and "Try it" to a page that is whole without them. Text only ever
// goes in through textContent, so nothing that the API returns can become markup.
"use strict";

const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const one = (selector, within = document) => within.querySelector(selector);

function element(tag, text, properties = {}) {
  return Object.assign(document.createElement(tag), { textContent: text }, properties);
}

// Code

const TOKENS = /("(?:[^"\\\n]|\\.)*")(\s*:)?|('[^'\n]*'|`[^`\n]*`)|(?<=^|\s)((?:#|\/\/) .*)|(?<![\w./:-])(true|false|null|True|False|None|nil|-?\d+(?:\.\d+)?)(?![\w./:])/gm;

// highlight shows code in a pre. linkFor may turn a string into a link.
function highlight(pre, code, linkFor = () => null) {
  pre.replaceChildren();
  let shown = 0;
  for (const match of code.matchAll(TOKENS)) {
    const [whole, string, colon, quoted, comment] = match;
    const className = colon ? "key" : string || quoted ? "string" : comment ? "comment" : "atom";
    pre.append(code.slice(shown, match.index), (className === "string" && linkFor(whole)) || element("span", whole, { className }));
    shown = match.index + whole.length;
  }
  pre.append(code.slice(shown));
}

function chooseLanguage(language) {
  for (const figure of all("[data-language]")) figure.hidden = figure.dataset.language !== language;
  for (const tab of all(".tab")) tab.setAttribute("aria-pressed", tab.textContent === language);
}

function addTabs(panel) {
  const bar = element("div", "", { className: "bar" });
  for (const figure of all("figure", panel)) {
    one("figcaption", figure).remove();
    const tab = element("button", figure.dataset.language, { className: "tab" });
    tab.onclick = () => {
      const before = tab.getBoundingClientRect().top; // the panels above change height
      chooseLanguage(tab.textContent);
      scrollBy(0, tab.getBoundingClientRect().top - before);
    };
    bar.append(tab);
  }
  const copy = element("button", "Copy", { className: "copy" });
  copy.onclick = async () => {
    const pre = one("figure:not([hidden]) pre", panel);
    try {
      await navigator.clipboard.writeText(pre.textContent);
      copy.textContent = "Copied";
      setTimeout(() => (copy.textContent = "Copy"), 1500);
    } catch {
      getSelection().selectAllChildren(pre); // plain HTTP has no clipboard
    }
  };
  bar.append(copy);
  panel.prepend(bar);
}

// Finding one's way

function addSearch() {
  const [input, results, outline] = ["#search", "#results", "#outline"].map((id) => one(id));
  const index = all("[data-find]").map((node) => {
    const section = node.closest("section");
    const where = node === section ? node.dataset.kind : "in " + section.dataset.find;
    const name = node.dataset.find.toLowerCase();
    const doc = one(":scope > .doc, :scope > div > .doc", node)?.textContent ?? "";
    return { node, where, name, isSection: node === section, text: `${name} ${where} ${doc}`.toLowerCase() };
  });
  input.hidden = false;
  input.oninput = () => {
    const words = input.value.toLowerCase().split(/\s+/).filter(Boolean);
    const score = (item) => words.filter((word) => item.name.includes(word)).length * 2 + item.isSection + (item.name === words.join(" "));
    const found = index.filter((item) => words.every((word) => item.text.includes(word))).sort((a, b) => score(b) - score(a));
    results.replaceChildren(...found.slice(0, 40).map(({ node, where }) => {
      const link = element("a", node.dataset.find, { href: "#" + node.id });
      link.append(element("small", where));
      return link;
    }));
    if (!found.length) results.append(element("p", "Nothing matches."));
    results.hidden = !words.length;
    outline.hidden = !results.hidden;
  };
  addEventListener("keydown", (event) => {
    const stops = [input, ...all("a", results)];
    const at = stops.indexOf(document.activeElement);
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "/" && !event.target.matches("input, select")) {
      showMenu(true);
      input.select();
      input.focus();
    } else if (step && at >= 0) stops[at + step]?.focus();
    else if (event.key === "Enter" && at === 0) stops[1]?.click();
    else return;
    event.preventDefault();
  });
}

function showMenu(open) {
  one("#menu").setAttribute("aria-expanded", open);
}

function addNavigation() {
  const menu = one("#menu");
  menu.hidden = false;
  menu.onclick = () => showMenu(menu.getAttribute("aria-expanded") === "false");
  one("#contents").onclick = (event) => event.target.closest("a") && showMenu(false);
  for (const link of all(".versions a")) link.onclick = () => { link.hash = location.hash; };

  const observer = new IntersectionObserver((seen) => {
    const link = seen.filter((entry) => entry.isIntersecting).map((entry) => one(`#outline a[href="#${entry.target.id}"]`)).findLast(Boolean);
    if (!link) return;
    one("#outline [aria-current]")?.removeAttribute("aria-current");
    link.setAttribute("aria-current", "true");
    for (const group of all("#outline details")) group.open = group.contains(link);
  }, { rootMargin: "-12% 0px -87% 0px" });
  for (const section of all("main > section")) observer.observe(section);
}

// Try it

// The root at which the service knows this browser by its cookie.
const apiRoot = new URL(`../api/${document.documentElement.dataset.live}`, location).href;

// pathOf turns any URL of the API into a path from the root.
function pathOf(text) {
  const prefix = [apiRoot, document.documentElement.dataset.root].find((root) => text.startsWith(root + "/"));
  return "/" + (prefix ? text.slice(prefix.length) : text).replace(/^\/+/, "");
}

function call(path, options = {}) {
  return fetch(apiRoot + path, { ...options, headers: { Accept: "application/json", ...options.headers } });
}

// someEntries follows a trail from a collection, as far as it finds entries.
async function someEntries(trail) {
  const [collection, ...keys] = trail.split(" ");
  const list = async (path) => (await (await call(path + "?ws.size=50")).json().catch(() => ({}))).entries ?? [];
  let entries = await list("/" + collection);
  for (const key of keys) {
    const links = entries.map((entry) => entry[key]).filter((link) => link?.startsWith("http")).slice(0, 3);
    entries = (await Promise.all(links.map((link) => list(pathOf(link))))).flat();
  }
  return entries;
}

async function suggest(input) {
  const entries = await someEntries(input.dataset.trail);
  const exact = entries.filter((entry) => entry.resource_type_link.endsWith("#" + input.dataset.of));
  const paths = (input.matches(".target") && exact.length ? exact : entries).map((entry) => pathOf(entry.self_link));
  const list = element("datalist", "", { id: "suggestions-" + all("datalist").length });
  list.append(...paths.map((path) => element("option", path)));
  input.after(list);
  input.setAttribute("list", list.id);
  if (input.required && !input.value) input.value = paths[0] ?? "";
}

// jsonOf returns what was typed into an input, as JSON. Numbers stay as typed.
function jsonOf({ value, dataset }) {
  if (value === "null" && "nullable" in dataset) return value;
  if (dataset.kind === "link") return JSON.stringify(pathOf(value));
  if (["json", "integer", "number", "boolean"].includes(dataset.kind) || value === '""') {
    try {
      JSON.parse(value);
      return value;
    } catch { /* the service will say what it expected */ }
  }
  return JSON.stringify(value);
}

function requestOf(form) {
  const { method, suffix } = form.dataset;
  const target = one(".target", form);
  const path = (target ? pathOf(target.value) : "") + suffix;
  const given = all("[name]", form).filter((input) => input.value !== "" || "required" in input.dataset);
  const file = given.find((input) => input.files)?.files[0];
  if (method === "GET") {
    const query = String(new URLSearchParams(given.map((input) => [input.name, jsonOf(input)])));
    return [path + (query && "?" + query), { method }];
  }
  if (method === "PUT") {
    return [path, { method, body: file, headers: { "Content-Disposition": `attachment; filename*=UTF-8''${encodeURIComponent(file.name)}` } }];
  }
  if (file) {
    const body = new FormData();
    for (const input of given) body.append(input.name, input.files?.[0] ?? jsonOf(input));
    return [path, { method, body }];
  }
  const body = `{${given.map((input) => `"${input.name}": ${jsonOf(input)}`).join(", ")}}`;
  // A browser would repeat the write at the address of a 301.
  return [path, { method, body, redirect: "manual", headers: { "Content-Type": "application/json" } }];
}

// indent lays JSON out without parsing it, which would round large numbers.
function indent(json) {
  let depth = 0;
  const line = () => "\n" + "  ".repeat(depth);
  return json.replace(/"(?:[^"\\]|\\.)*"|\{\}|\[\]|[{}[\],:]/g, (token) => {
    if (token === "{" || token === "[") return depth++, token + line();
    if (token === "}" || token === "]") return depth--, line() + token;
    return token === "," ? token + line() : token === ":" ? ": " : token;
  });
}

async function send(panel, path, options = { method: "GET" }) {
  const [bar, pre] = panel.children;
  const linkFor = (quoted) => {
    const href = quoted.slice(1, -1);
    if (!href.startsWith(apiRoot + "/") || href.includes("#")) return null;
    return element("a", quoted, { href, onclick: (event) => (event.preventDefault(), send(panel, pathOf(href))) });
  };
  const show = (ok, status, body) => {
    highlight(pre, body, linkFor);
    pre.scrollTop = 0;
    bar.textContent = `${status} · ${options.method} ${path}`;
    panel.className = "panel reply " + (ok ? "ok" : "failed");
    panel.hidden = false;
  };
  try {
    const response = await call(path, options);
    const [location, file] = ["Location", "Content-Location"].map((name) => response.headers.get(name));
    if (response.type === "opaqueredirect") show(true, 301, "Done. The entry has moved to a new URL.");
    else if (file) {
      response.body.cancel();
      show(true, response.status, `${response.headers.get("Content-Length")} bytes of ${response.headers.get("Content-Type")}. `);
      pre.append(element("a", "Download", { href: file }));
    } else if (location) show(true, response.status, `Location "${location}"`);
    else if (response.ok) show(true, response.status, indent(await response.text()));
    else show(false, response.status, await response.text());
    if (response.status === 401) pre.append("\n", element("a", "Sign in", { href: signInAddress() }));
  } catch (error) {
    show(false, "No answer", error.message);
  }
}

const signInAddress = () => "../+login?next=" + encodeURIComponent(location.pathname + location.hash);

async function addTrying() {
  for (const details of all(".try")) {
    details.hidden = false;
    details.addEventListener("toggle", () => all("[data-trail]", details).filter((input) => input.dataset.trail).forEach(suggest), { once: true });
    one("form", details).onsubmit = (event) => {
      event.preventDefault();
      send(one(".reply", details), ...requestOf(event.target));
    };
  }
  const account = one("#account");
  const answer = await fetch("../+login", { headers: { Accept: "application/json" } });
  const { name } = answer.ok ? await answer.json() : {};
  if (name) Object.assign(account, { textContent: name, href: "../+tokens" });
  else account.onclick = () => { account.href = signInAddress(); };
  account.hidden = !answer.ok; // the service has authentication of its own
}

for (const pre of all(".panel pre")) highlight(pre, pre.textContent);
all(".examples").forEach(addTabs);
chooseLanguage("curl");
addSearch();
addNavigation();
if (document.documentElement.dataset.live) addTrying();
if (location.hash) document.getElementById(decodeURIComponent(location.hash.slice(1)))?.scrollIntoView(); // the tabs have moved it

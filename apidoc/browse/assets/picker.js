// The link picker: a combobox whose choices the server finds. What is chosen is in hidden inputs.

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function enhance(control) {
  const input = control.querySelector("input[type=text]"), chosen = control.querySelector(".several");
  const list = element("ul", { id: input.id + "-choices", className: "options", role: "listbox", ariaLabel: "Choices", hidden: true });
  const { name, choices, via } = control.dataset;
  let asking, timer;
  input.removeAttribute("name");
  input.after(list);
  Object.assign(input, { role: "combobox", ariaAutoComplete: "list", ariaExpanded: "false" });
  input.setAttribute("aria-controls", list.id);
  if (choices) input.placeholder = "Search";

  function makeRemovable(chip) {
    const remove = element("button", { type: "button", className: "remove", ariaLabel: "Remove " + chip.textContent }, "×");
    remove.onclick = () => {
      chip.remove();
      input.focus();
    };
    chip.append(remove);
    return chip;
  }
  [...chosen.children].forEach(makeRemovable);

  const options = () => [...list.querySelectorAll("[data-value]")];
  const active = () => list.querySelector("[aria-selected=true]");

  function activate(option) {
    for (const other of options()) other.ariaSelected = String(other === option);
    input.removeAttribute("aria-activedescendant");
    if (option) input.setAttribute("aria-activedescendant", option.id);
    option?.scrollIntoView({ block: "nearest" });
  }

  function close() {
    clearTimeout(timer);
    asking?.abort();
    activate(null);
    list.hidden = true;
    input.ariaExpanded = "false";
  }

  function choose(option) {
    const { value } = option.dataset;
    for (const chip of [...chosen.children]) {
      if (!("multiple" in control.dataset) || chip.firstChild.value === value) chip.remove();
    }
    chosen.append(makeRemovable(element("li", {}, element("input", { type: "hidden", name, value }), element("span", {}, option.firstChild.textContent))));
    input.value = "";
    close();
  }

  // find returns options, or else a sentence on why there are none.
  async function find(text, signal) {
    const holder = via && control.closest("form").querySelector(`[data-name="${via}"] input[type=hidden]`)?.value;
    if (text.startsWith("/")) {
      const typed = element("li", { role: "option" }, element("span", {}, text));
      typed.dataset.value = text;
      return [typed];
    }
    if (!choices) return "Type its path, starting with /.";
    if (via && !holder) return `Choose the ${via.replaceAll("_", " ")} first.`;
    const address = via ? `${document.body.dataset.root}${holder.slice(1)}/${choices}` : choices;
    const response = await fetch(address + (text && "&text=" + encodeURIComponent(text)), { headers: { Accept: "text/html" }, signal });
    if (!response.ok) return "The choices cannot be read. Type a path, starting with /.";
    const found = [...new DOMParser().parseFromString(await response.text(), "text/html").body.children];
    return found.length ? found : "Nothing matches.";
  }

  async function open() {
    asking?.abort();
    const { signal } = (asking = new AbortController()), text = input.value.trim();
    const found = await find(text, signal).catch(() => "The server cannot be reached.");
    if (signal.aborted) return;
    list.replaceChildren(...(Array.isArray(found) ? found : [element("li", { role: "option", ariaDisabled: "true" }, found)]));
    options().forEach((option, i) => (option.id = `${list.id}-${i}`));
    list.hidden = false;
    input.ariaExpanded = "true";
    activate(text ? options()[0] : null);
  }

  input.onclick = open;
  input.onblur = close;
  input.oninput = () => {
    asking?.abort();
    activate(null);
    clearTimeout(timer);
    timer = setTimeout(open, 150);
  };
  input.onkeydown = event => {
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (step && list.hidden) open();
    else if (step) activate(options().at(active() ? (options().indexOf(active()) + step) % options().length : Math.min(step, 0)));
    else if (event.key === "Enter" && active()) choose(active());
    else if (event.key === "Escape" && !list.hidden) close();
    else if (event.key !== "Enter" || !input.value) return;
    event.preventDefault();
  };
  list.onmousedown = event => event.preventDefault(); // which keeps the focus in the input
  list.onclick = event => {
    const option = event.target.closest("[data-value]");
    if (option) choose(option);
  };
}

document.querySelectorAll("[data-widget=picker]").forEach(enhance);
addEventListener("control-added", event => event.target.matches("[data-widget=picker]") && enhance(event.target));

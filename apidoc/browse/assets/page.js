// What every page does: tell of the last write, take keys, and follow changes.

const news = document.getElementById("news");
news.textContent = sessionStorage.getItem("news") ?? "";
sessionStorage.removeItem("news");

// On a phone the collections are a strip, in which the present one may be out of sight.
const places = document.querySelector(".places");
places.scrollLeft = (places.querySelector("[aria-current]")?.offsetLeft ?? 0) - places.clientWidth / 3;

const openTool = () => document.querySelector(".tools details[open]");
addEventListener("click", event => {
  if (!event.composedPath().includes(openTool())) openTool()?.removeAttribute("open");
});
addEventListener("keydown", event => {
  const find = document.getElementById("find");
  if (event.key === "/" && find && !event.target.matches("input, textarea, select")) {
    event.preventDefault();
    find.select();
  } else if (event.key === "Escape" && !event.defaultPrevented && openTool()) {
    openTool().querySelector("summary").focus();
    openTool().open = false;
  }
});

// A region is replaced only when the server makes it differently, so that reading is not disturbed.
const regions = [...document.querySelectorAll("[data-region]")];
const served = new Map(regions.map(region => [region, region.innerHTML]));

function replace(region, fresh) {
  const focused = region.contains(document.activeElement) ? document.activeElement.getAttribute("href") : null;
  const unfolded = [...region.querySelectorAll("[data-name]:has(details[open])")].map(fact => fact.dataset.name);
  served.set(region, fresh.innerHTML);
  region.replaceChildren(...fresh.childNodes);
  for (const details of region.querySelectorAll("[data-name] details")) details.open = unfolded.includes(details.closest("[data-name]").dataset.name);
  [...region.querySelectorAll("a")].find(a => a.getAttribute("href") === focused)?.focus({ preventScroll: true });
}

let timer, feed, refreshing = false, due = Infinity, isGone = false;

// refreshWithin keeps the earlier of two times, so that a burst of changes is one request.
function refreshWithin(wait) {
  if (document.hidden || Date.now() + wait >= due) return;
  clearTimeout(timer);
  due = Date.now() + wait;
  timer = setTimeout(refresh, wait);
}

// The feed does not tell of every change, such as a computed field's, so a page also asks now and then.
const refreshLater = () => refreshWithin(document.querySelector("[data-running]") ? 1000 : 20000);

async function refresh() {
  due = Infinity;
  if (refreshing) return refreshWithin(1000);
  refreshing = true;
  try {
    const response = await fetch(location.href, { headers: { Accept: "text/html" } });
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    if (response.status === 404 || isGone) news.textContent = response.ok ? "" : "This has been deleted, moved or hidden since you opened it.";
    isGone = response.status === 404;
    for (const region of response.ok ? regions : []) {
      const fresh = page.getElementById(region.id);
      if (fresh && fresh.innerHTML !== served.get(region)) replace(region, fresh);
    }
  } catch {
    // The server cannot be reached. The page stays as it is until the next try.
  }
  refreshing = false;
  refreshLater();
}

// A hidden tab holds no stream, since a browser has only a few connections to a server.
function follow(event) {
  feed?.close();
  if (document.hidden || event?.type === "pagehide") return;
  if (document.body.dataset.feed) {
    feed = new EventSource(document.body.dataset.feed);
    feed.onopen = feed.onmessage = () => refreshWithin(500); // on opening, for what came since the page was made
  }
  event ? refreshWithin(0) : refreshLater();
}

if ("live" in document.body.dataset) {
  document.addEventListener("visibilitychange", follow);
  addEventListener("pagehide", follow);
  follow();
}

// A Chromium for tests of the data browser. It reaches only loopback.
//
// GANTRY_URL is the service, GANTRY_CHROMIUM the browser, and GANTRY_TOKENS has a bearer token for each account.
// If GANTRY_TEST_SCREENSHOTS names a folder, every page is also pictured there, at both widths and in both schemes.
import assert from "node:assert/strict";
import axe from "axe-core";
import { chromium } from "playwright-core";

const { GANTRY_URL: base, GANTRY_CHROMIUM, GANTRY_TOKENS, GANTRY_TEST_SCREENSHOTS: pictures } = process.env;
export const root = base + "/api/1.0/";
export const markup = `<img src=x onerror="document.title='ran'"> & <b>"bold"</b>`;

const browser = await chromium.launch({
  executablePath: GANTRY_CHROMIUM,
  args: ["--disable-gpu", "--disable-quic", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"],
});
const problems = [];

// api calls the service as an account, behind the browser's back.
export async function api(name, method, path, body) {
  const response = await fetch(`${base}/1.0/${path}`, {
    method, body: body && JSON.stringify(body), redirect: "manual",
    headers: { Authorization: "Bearer " + JSON.parse(GANTRY_TOKENS)[name], "Content-Type": "application/json" },
  });
  const text = await response.text();
  assert.ok(response.status < 400 || method === "GET", `${method} ${path}: ${text}`);
  return response.ok && text ? JSON.parse(text) : response.status;
}

// visitor opens a tab with cookies of its own, and signs in if it has a name.
export async function visitor(name, options) {
  const page = await (await browser.newContext({ viewport: { width: 1280, height: 800 }, ...options })).newPage();
  page.setDefaultTimeout(120_000); // only to end a test that would hang
  page.on("pageerror", error => problems.push(error.stack));
  page.on("request", request => request.url().startsWith(base) || problems.push("asked for " + request.url()));
  page.on("response", response => response.status() < 500 || problems.push(`${response.status()} for ${response.url()}`));
  // The console also has each refusal that a test provokes.
  page.on("console", message => message.type() !== "error" || /status of (400|401|403|404|409|412)/.test(message.text()) && !message.location().url.includes("+apidoc") || problems.push(message.text()));

  const v = {
    page,
    open: async path => (await page.goto(root + path)).status(),
    field: label => page.locator(".control").getByLabel(new RegExp(`^${label}( required)?$`)),
    control: name => page.locator(`.control[data-name="${name}"]`),
    texts: selector => page.locator(selector).allInnerTexts(),
    sees: (selector, text) => page.locator(selector).filter({ hasText: text, visible: true }).first().waitFor(),
    // leaves does something that loads another page, and waits for that.
    leaves: act => Promise.all([page.waitForEvent("load"), act()]),
    follow: (text, within = "main") => v.leaves(() => page.locator(within).getByRole("link", { name: text, exact: true }).first().click()),
    send: () => v.leaves(() => page.click("#send")),
    // pick uses the keyboard alone.
    async pick(label, text) {
      await v.field(label).fill(text);
      await v.sees("[role=option][aria-selected=true]", text);
      await page.keyboard.press("Enter");
    },
    apply: () => v.leaves(() => page.locator("details[open]").getByRole("button", { name: "Apply" }).click()),
    inspect: name => inspect(page, name),
  };
  if (name) {
    await v.open("");
    await v.follow("Sign in", ".top");
    await page.fill("[name=name]", name);
    await page.fill("[name=password]", "a long password");
    await v.leaves(() => page.click("#sign-in"));
    assert.equal(page.url(), root);
  }
  return v;
}

// inspect audits a page on a dark phone and on a light desktop.
async function inspect(page, name) {
  await page.evaluate(axe.source);
  const screens = [[375, "dark"], ...(pictures ? [[375, "light"], [1280, "dark"]] : []), [1280, "light"]];
  for (const [width, colorScheme] of screens) {
    await page.setViewportSize({ width, height: 800 });
    await page.emulateMedia({ colorScheme });
    await page.evaluate(() => scrollTo(0, 0));
    if (pictures) await page.screenshot({ path: `${pictures}/${name}-${width}-${colorScheme}.png`, fullPage: true });
    const findings = await page.evaluate(async () => [
      ...(await axe.run({ preload: false, resultTypes: ["violations"] })).violations
        .filter(found => ["serious", "critical"].includes(found.impact))
        .map(found => `${found.id} at ${found.nodes[0].html}: ${found.nodes[0].failureSummary}`),
      ...(document.documentElement.scrollWidth > innerWidth ? ["it is wider than the screen"] : []),
      ...(document.querySelector("main img") ? ["text has become markup"] : []),
    ]);
    problems.push(...findings.map(finding => `${name}, ${width} wide and ${colorScheme}: ${finding}`));
  }
}

// run fails if the steps do, or if any page had a problem.
export async function run(steps) {
  try {
    await steps();
  } catch (error) {
    for (const page of browser.contexts().flatMap(context => context.pages())) console.error(page.url(), await page.innerText("body"));
    throw error;
  } finally {
    await browser.close();
    problems.forEach(problem => console.error(problem));
  }
  assert.equal(problems.length, 0);
}

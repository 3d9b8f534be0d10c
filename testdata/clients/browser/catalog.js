// The data browser on the catalog with its demo, as the administrator ada and the user grace. GANTRY_CHARM is a charm's archive.
import assert from "node:assert/strict";
import { api, markup, root, run, visitor } from "./browser.js";

const charm = "~grace/+charm/noble/lighthouse";

async function uploadsAndFinds(v) {
  assert.deepEqual(await v.texts(".places a"), ["Charms", "Bundles", "Packages", "Categories", "People"]);
  await v.follow("Charms", ".places");
  await v.inspect("catalog-table");
  await v.follow("Upload");
  await v.field("Archive").setInputFiles({ name: "notes.txt", mimeType: "text/plain", buffer: Buffer.from("no archive") });
  await v.field("Series").fill("noble");
  await v.page.click("#send");
  await v.sees('[data-name="archive"] .fault', /\S/);
  await v.inspect("catalog-upload");
  await v.field("Archive").setInputFiles(process.env.GANTRY_CHARM);
  await v.send();
  assert.equal(v.page.url(), root + charm);

  await v.open("charms");
  await v.follow("Search");
  await v.field("Text").fill("lighthouse");
  await v.leaves(() => v.page.keyboard.press("Enter"));
  assert.deepEqual(await v.texts("tbody td:first-child"), ["lighthouse"]);
  await v.inspect("catalog-search");
  await v.follow("lighthouse");
}

async function editsAndClashes(v) {
  await v.follow("Edit");
  assert.equal(await v.control("is_featured").count(), 0); // which is for administrators
  await v.field("Summary").fill(markup);
  await v.field("Description").fill("Mine");
  await v.pick("Reviewer", "ada");
  await api("ada", "PATCH", charm, { description: "Theirs", is_featured: true });
  await v.page.click("#send");
  await v.sees("#refusal", "Is featured was No and is now Yes");
  assert.equal(await v.field("Description").inputValue(), "Mine");
  await v.page.getByRole("button", { name: "Use theirs" }).click();
  await v.send();
  const saved = await api("ada", "GET", charm + "?ws.expand=reviewer");
  assert.deepEqual([saved.summary, saved.description, saved.reviewer.name, saved.downloads], [markup, "Theirs", "ada", 0]);
}

async function deletes(v) {
  await v.follow("Delete");
  await api("ada", "PATCH", charm, { summary: "Still wanted" });
  await v.page.click("#send");
  await v.sees("#refusal", "Still wanted");
  await v.send();
  assert.deepEqual([v.page.url(), await api("ada", "GET", charm)], [root + "charms", 404]);
}

async function readsAndReplacesFiles(v) {
  await v.open("~charmers/+charm/noble/postgresql");
  await v.inspect("catalog-entry");
  await v.follow("Get QA");
  await v.sees("#result dd", /\S/);

  await v.open("packages");
  await v.follow("Staff portal");
  const logo = v.page.url().slice(root.length) + "/logo", picture = "\x89PNG\r\n\x1a\nmore";
  await v.follow("Upload", ".fields");
  await v.field("Logo").setInputFiles({ name: "phare é.png", mimeType: "image/png", buffer: Buffer.from(picture, "latin1") });
  await v.send();
  await v.sees(".file", "phare é.png");
  await v.follow("Replace");
  await v.inspect("catalog-file");
  v.page.once("dialog", dialog => dialog.accept());
  await v.leaves(() => v.page.click("#remove"));
  assert.equal(await api("ada", "GET", logo), 404);
}

async function isToldOfAConflict(v) {
  await v.open("categories");
  await v.follow("New category");
  await v.field("Name").fill("databases");
  await v.field("Description").fill("Again");
  await v.page.click("#send");
  await v.sees('[data-name="name"] .fault', "already");
}

async function managesAccounts(v, grace) {
  await v.follow("User accounts", ".places");
  await v.follow("New account");
  await v.field("Name").fill("linus");
  await v.field("Password").fill("short");
  await v.page.click("#send");
  await v.sees('[data-name="password"] .fault', "at least");
  await v.inspect("catalog-new-account");
  await v.field("Password").fill("a long password");
  await v.send();
  await v.follow("Promote");
  await v.send();
  assert.equal((await api("ada", "GET", "~linus")).name, "linus");
  await (await visitor("linus")).sees(".places", "User accounts");

  await v.follow("User accounts", ".places");
  await v.page.click("#tool-Filter summary");
  await v.page.getByRole("group", { name: "Date created" }).getByLabel("From").fill("2001-02-03T04:05");
  await v.field("Name").fill("grace");
  await v.inspect("catalog-range");
  await v.apply();
  assert.deepEqual(await v.texts("tbody td:first-child"), ["grace"]);
  await v.follow("grace");
  await v.follow("Disable");
  await v.send();
  await v.sees("#in-events", "Disabled");
  await v.inspect("catalog-account");
  await grace.open("");
  await grace.sees(".top", "Sign in");
  await v.follow("Revoke tokens");
  await v.page.click("#send");
  await v.sees("#result pre", /^1$/);
}

await run(async () => {
  const grace = await visitor("grace");
  await uploadsAndFinds(grace);
  await editsAndClashes(grace);
  await deletes(grace);
  const ada = await visitor("ada");
  await readsAndReplacesFiles(ada);
  await isToldOfAConflict(ada);
  await managesAccounts(ada, grace);
});

// The data browser on cmd/tracker, as a maintainer, a stranger and a reader without scripts.
import assert from "node:assert/strict";
import { api, markup, root, run, visitor } from "./browser.js";

async function fillTracker() {
  await api("ada", "POST", "projects", { name: "crane", summary: "Lifts containers from ship to shore" });
  await api("grace", "POST", "projects", { name: "harbour", summary: "Berths, tides and pilots" });
  await api("ada", "POST", "crane/milestones", { name: "1.0", date_targeted: "2030-03-01" });
  await api("ada", "POST", "crane/milestones", { name: "2.0" });
  for (const name of ["crash", "safety"]) await api("ada", "POST", "tags", { name });
  for (const [owner, project, title, ...steps] of [
    ["grace", "crane", "Hoist overshoots in a strong wind", "Triaged", "In Progress"],
    ["linus", "harbour", "Tide table is an hour out in summer", "Triaged"],
    ["ada", "crane", "Spreader will not lock on 45-foot boxes", "Triaged", "In Progress", "Fix Released"],
    ["linus", "crane", "Cab display freezes after a long shift"],
    ["ada", "harbour", "Two ships can book one berth", "Triaged"],
    ["grace", "crane", "Load cell reads zero when cold", "Incomplete"],
    ["linus", "harbour", "Pilot roster ignores public holidays"],
    ["grace", "crane", "Trolley brake squeals"],
  ]) {
    const maintainer = project === "crane" ? "ada" : "grace";
    const { id } = await api(owner, "POST", `${project}/bugs`, { title });
    for (const new_status of steps) await api(maintainer, "POST", `bugs/${id}/+op/transitionToStatus`, { new_status });
    if (steps.includes("Triaged")) await api(maintainer, "PATCH", `bugs/${id}`, { assignee: "/~" + maintainer });
  }
}

async function findsWithoutScripts() {
  const v = await visitor(null, { javaScriptEnabled: false }), titles = () => v.texts("tbody td:first-child");
  await v.open("");
  await v.follow("Bugs", ".places");
  assert.deepEqual(await v.texts("#heading .button"), []);
  await v.page.fill("#find", "cold");
  await v.leaves(() => v.page.keyboard.press("Enter"));
  assert.deepEqual(await titles(), ["Load cell reads zero when cold"]);
  await v.follow("Remove the filter: Contains cold");
  await v.page.click("#tool-Filter summary");
  await v.field("Status").selectOption("New");
  await v.apply();
  await v.follow("Title");
  await v.follow("Title");
  assert.equal(v.page.url(), root + "bugs?ws.filter.status=New&ws.order=-title");
  await v.open("bugs?ws.filter.status=New&ws.order=-title&ws.size=2");
  assert.deepEqual(await titles(), ["Trolley brake squeals", "Pilot roster ignores public holidays"]);
  await v.follow("Next");
  assert.deepEqual([await titles(), await v.texts("#range")], [["Cab display freezes after a long shift"], ["3–3 of 3"]]);
  await v.follow("Cab display freezes after a long shift");
  assert.deepEqual(await v.texts("main .button, h2"), ["Tags 0", "Subscribers 0", "Messages 0", "Attachments 0"]);
  assert.equal(await v.open("bugs/1?ws.form=edit"), 401);
  await v.page.close();
}

async function chartsAndFilters(v) {
  await v.inspect("home");
  await v.follow("Bugs", ".places");
  await v.page.keyboard.press("/");
  assert.equal(await v.page.evaluate(() => document.activeElement.id), "find");
  await v.page.click("#tool-Chart summary");
  await v.field("Group by").selectOption("Status");
  await v.apply();
  assert.deepEqual(await v.texts(".bars .figure"), ["3", "1", "2", "1", "1"]);
  await v.inspect("table");
  await v.follow("Triaged", "#chart");
  await v.page.click("#tool-Filter summary");
  await v.pick("Owner", "lin");
  await v.inspect("filter");
  await v.apply();
  assert.deepEqual(await v.texts("tbody td:first-child"), ["Tide table is an hour out in summer"]);
  await v.sees(".active", "Owner is linus");
}

async function creates(v) {
  await v.open("bugs");
  await v.follow("New bug");
  await v.pick("Project", "cra");
  await v.pick("Milestone", "2.0"); // which only the chosen project lists
  await v.pick("Tags", "crash");
  await v.field("Description").fill("First line\n" + markup);
  await v.page.click("#send");
  await v.sees('[data-name="title"] .fault', /\S/);
  await v.field("Assignee").click();
  await v.sees("[role=option]", "grace");
  await v.inspect("create");
  await v.field("Title").fill(markup);
  await v.send();
  assert.equal(v.page.url(), root + "bugs/9");
  await v.sees("h1", markup);
  const bug = await api("ada", "GET", "bugs/9?ws.expand=milestone,tags");
  assert.deepEqual([bug.title, bug.description, bug.milestone.name, bug.tags.total_size], [markup, "First line\n" + markup, "2.0", 1]);

  await v.follow("New bug attachment");
  await v.field("Title").fill("null");
  await v.field("Data").setInputFiles({ name: "log.txt", mimeType: "text/plain", buffer: Buffer.from("a log") });
  await v.send();
  await v.follow("null", "#in-attachments");
  await v.sees(".file", /log.txt\s+5 bytes/);
  await v.follow(markup, ".trail");
  await v.follow("Transition to status");
  await v.field("New status").selectOption("Fix Released");
  await v.page.click("#send");
  await v.sees('[data-name="new_status"] .fault', "A bug cannot go from");
  await v.field("New status").selectOption("Triaged");
  await Promise.all([v.page.waitForResponse(response => response.url().endsWith("/+changes?type=bug") && response.ok()), v.send()]);
  await v.sees(".fields", "Triaged");

  await api("grace", "POST", "bugs/9/messages", { content: "It happens on berth 4 as well." });
  await api("ada", "PATCH", "bugs/9", { assignee: "/~grace" });
  await v.sees('[data-name="assignee"]', "grace"); // with no reload
  await v.sees("#in-messages", "berth 4");
  await v.sees("#in-history", "assignee");
  await v.sees("#in-webhooks", "New webhook");
  await v.inspect("entry");
}

async function editsAndClashes(v) {
  await v.follow("Edit");
  await v.field("Title").fill("Boom drops without warning");
  await v.pick("Tags", "safety");
  await v.page.getByRole("button", { name: "Remove 2.0" }).click();
  await api("grace", "PATCH", "bugs/9", { title: "Boom drops", description: "Seen twice." });
  await v.page.click("#send");
  await v.sees("#refusal", `Title was ${markup} and is now Boom drops`);
  assert.deepEqual([await v.field("Title").inputValue(), await v.field("Description").inputValue()], ["Boom drops without warning", "Seen twice."]);
  assert.equal((await api("ada", "GET", "bugs/9")).title, "Boom drops");
  await v.inspect("clash");
  await api("grace", "POST", "bugs/9/+op/removeFromTags", { member: "/tags/crash" });
  await v.send();
  await v.sees("#news", "Saved.");
  const bug = await api("ada", "GET", "bugs/9?ws.expand=tags");
  assert.deepEqual([bug.title, bug.description, bug.milestone_link, bug.tags.entries.map(tag => tag.name)], ["Boom drops without warning", "Seen twice.", null, ["safety"]]);

  await v.open("crane/+milestone/1.0?ws.form=edit");
  assert.equal(await v.field("Date targeted").inputValue(), "2030-03-01");
  await v.field("Date targeted").fill("2030-04-02");
  await v.field("Name").fill("1.1 β");
  await v.send();
  assert.equal(v.page.url(), root + "crane/+milestone/1.1%20%CE%B2");
  await v.sees(".fields", "2 Apr 2030");
}

async function isOfferedLess() {
  const v = await visitor("linus");
  await v.open("bugs/9");
  assert.deepEqual(await v.texts("main .button"), ["Subscribe", "Unsubscribe", "New message", "New bug attachment"]);
  await v.open("bugs/4?ws.form=edit"); // which is linus's own
  assert.deepEqual(await v.texts(".control > label"), ["Title", "Description", "Tags", "Subscribers"]);
  assert.equal(await v.open("bugs/4?ws.form=delete"), 403);
  await v.inspect("refusal");
  await v.page.close();
}

async function deletesAndExports(v) {
  await v.open("bugs/9");
  await v.follow("Delete");
  await v.inspect("delete");
  assert.equal((await api("ada", "GET", "bugs/9")).id, 9);
  await v.send();
  assert.deepEqual([v.page.url(), await api("ada", "GET", "bugs/9")], [root + "bugs", 404]);

  await v.open("crane");
  await v.follow("Export");
  await v.send();
  assert.deepEqual([await v.texts(".choice"), await v.texts("main .button")], [["Waiting"], ["Cancel"]]);
  console.log("A job is waiting."); // which the Go test then runs
  await v.sees(".fields", "Succeeded");
  await v.sees(".progress", "100%");
  await v.sees('[data-name="result"] a', "Trolley brake squeals");
  await v.inspect("job");
}

await run(async () => {
  await fillTracker();
  await findsWithoutScripts();
  const ada = await visitor("ada");
  await chartsAndFilters(ada);
  await creates(ada);
  await editsAndClashes(ada);
  await isOfferedLess();
  await deletesAndExports(ada);
});

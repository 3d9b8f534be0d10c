// Takes the official MCP client through the library at the endpoint in its argument. TOKENS in the
// environment has bearer tokens. It prints OPEN and a page when it needs its user to approve it.
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import { Client, StreamableHTTPClientTransport, UnauthorizedError } from "@modelcontextprotocol/client";

const endpoint = new URL(process.argv[2]);
const root = new URL(".", endpoint).href;
const tokens = JSON.parse(process.env.TOKENS);

async function connect(transport, options) {
  const client = new Client({ name: "agent", version: "1" }, options);
  await client.connect(transport);
  return client;
}

const bearing = (token) => new StreamableHTTPClientTransport(endpoint, { requestInit: { headers: { Authorization: `Bearer ${token}` } } });

async function call(client, name, args) {
  const result = await client.callTool({ name, arguments: args });
  assert.ok(!result.isError, result.content[0].text);
  assert.deepEqual(JSON.parse(result.content[0].text), result.structuredContent);
  return result.structuredContent;
}

async function refused(client, name, args, words) {
  const result = await client.callTool({ name, arguments: args });
  assert.equal(result.isError, true);
  assert.match(result.content[0].text, words);
}

// One protocol starts with a handshake, and the other has none.
for (const [version, options] of [["2025-11-25", {}], ["2026-07-28", { versionNegotiation: { mode: "auto" } }]]) {
  const owner = await connect(bearing(tokens.owner), options);
  const reader = await connect(bearing(tokens.reader), options);
  assert.equal(owner.getNegotiatedProtocolVersion(), version);

  const tools = Object.fromEntries((await owner.listTools()).tools.map((tool) => [tool.name, tool]));
  assert.equal(tools.list.annotations.readOnlyHint, true);
  assert.equal(tools.delete.annotations.destructiveHint, true);
  assert.deepEqual(tools.books_create.inputSchema.required, ["title"]);

  const made = await call(owner, "books_create", { title: "Persuasion" });
  const link = made.self_link;
  assert.equal(link, `${root}~owner/+book/Persuasion`);
  assert.equal((await call(owner, "edit", { link, fields: { pages: 249 }, http_etag: made.http_etag })).pages, 249);
  assert.equal((await call(reader, "get", { link })).pages, 249);

  const first = await call(reader, "list", { link: "/books", order: ["-pages"], size: 1 });
  const second = await call(reader, "list", { link: first.next_collection_link });
  assert.deepEqual([...first.entries, ...second.entries].map((book) => book.title), ["Emma", "Persuasion"]);

  await refused(reader, "delete", { link }, /This token may only read/);
  await refused(owner, "edit", { link, fields: { pages: -1 } }, /pages: .*\nCorrect the arguments/);
  await call(owner, "delete", { link });
  await refused(owner, "get", { link }, /find the entry with list/);
  await Promise.all([owner.close(), reader.close()]);
}
await assert.rejects(connect(bearing("mistyped")), /Invalid token|401/);

// With no token it follows the 401, registers itself, and sends its user to approve it.
const callback = createServer((_, response) => response.setHeader("Content-Type", "text/plain").end("Done."));
await once(callback.listen(0, "127.0.0.1"), "listening");
const redirectUrl = `http://127.0.0.1:${callback.address().port}/done`;
const approval = once(callback, "request");
const kept = {};
const authProvider = {
  redirectUrl,
  clientMetadata: { client_name: "Agent", redirect_uris: [redirectUrl], token_endpoint_auth_method: "none" },
  redirectToAuthorization: (page) => console.log("OPEN", page.href),
};
for (const name of ["clientInformation", "tokens", "codeVerifier", "discoveryState"]) {
  authProvider[name] = () => kept[name];
  authProvider[`save${name[0].toUpperCase()}${name.slice(1)}`] = (value) => void (kept[name] = value);
}
const signingIn = new StreamableHTTPClientTransport(endpoint, { authProvider });
await assert.rejects(connect(signingIn), UnauthorizedError);
const [back] = await approval;
await signingIn.finishAuth(new URL(back.url, redirectUrl).searchParams);

const approved = await connect(new StreamableHTTPClientTransport(endpoint, { authProvider }));
const { self_link } = await call(approved, "books_create", { title: "Approved" });
const elsewhere = await fetch(self_link, { headers: { Authorization: `Bearer ${kept.tokens.access_token}` } });
assert.match(await elsewhere.text(), /^Wrong audience/);
await approved.close();
callback.unref();
console.log("MADE", self_link);

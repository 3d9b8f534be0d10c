// Uses the catalog through types made from its OpenAPI document, with no casts.
import createClient from "openapi-fetch";
import type { paths } from "./api.js";

declare const process: { env: Record<string, string | undefined> };

// same compiles only if the two have one type, which is not any.
function same<T>(got: 0 extends 1 & T ? never : T, want: NoInfer<T>): void {
  if (JSON.stringify(got) !== JSON.stringify(want)) throw new Error(`got ${JSON.stringify(got)}, want ${JSON.stringify(want)}`);
}

function must<T>(answer: { data?: T; error?: { detail: string } }): T {
  if (answer.data === undefined) throw new Error(answer.error?.detail);
  return answer.data;
}

function asForm(body: object): FormData {
  const form = new FormData();
  for (const [name, value] of Object.entries(body)) form.append(name, value);
  return form;
}

const bytesOf = (base64 = "") => Uint8Array.from(atob(base64), (c) => c.charCodeAt(0));

const api = createClient<paths>({
  baseUrl: process.env.ROOT,
  headers: {
    Authorization: `Bearer ${process.env.TOKEN}`,
    Accept: "application/json, application/problem+json",
    Prefer: "handling=strict",
  },
});

const charm = "/~{owner.name}/+charm/{series}/{name}";
const path = { "owner.name": "charmers", series: "noble", name: "mysql" };

// A read.
const mysql = must(await api.GET(charm, { params: { path } }));
same(mysql.name, "mysql");

// A page.
const page = must(await api.GET("/charms", {
  params: { query: { "ws.size": 2, "ws.order": ["-name"], "ws.filter.date_created.gte": new Date(0).toISOString() } },
}));
const names = page.entries.map((entry) => entry.name);
same(names.length, 2);
same(names, [...names].sort().reverse());
same(page.next_collection_link?.includes("ws_start=2"), true);

// A PATCH.
const header = { "If-Match": mysql.http_etag };
const changed = must(await api.PATCH(charm, { params: { path, header }, body: { summary: "Typed" } }));
same(changed.summary, "Typed");

// Uploads, as an argument and as a hosted file.
const archive = new File([bytesOf(process.env.PACKAGE)], "blog.zip");
const uploaded = await api.POST("/packages/+op/upload", { body: { archive, is_public: true }, bodySerializer: asForm });
same(uploaded.response.status, 201);
const id = uploaded.response.headers.get("Location")?.split("/").pop() ?? "";
same(must(await api.GET("/packages/{id}", { params: { path: { id } } })).is_public, true);

const logo = new Blob([bytesOf(process.env.LOGO)]);
must(await api.PUT("/packages/{id}/logo", {
  params: { path: { id } }, body: logo, bodySerializer: (body) => body, headers: { "Content-Type": "image/png" },
}));
same(must(await api.GET("/packages/{id}/logo", { params: { path: { id } }, parseAs: "blob" })).size, logo.size);

// Refusals.
const stale = await api.PATCH(charm, { params: { path, header }, body: { summary: "Late" } });
same(stale.error?.code, "precondition_failed");
const invalid = await api.PATCH(charm, { params: { path }, body: { reviewer_link: "/~nobody" } });
same(invalid.error?.errors?.map((fault) => fault.name), ["reviewer_link"]);

// Never run: these must not compile.
export async function mistakes(): Promise<void> {
  // @ts-expect-error: a summary is text
  await api.PATCH(charm, { params: { path }, body: { summary: 1 } });
  // @ts-expect-error: the archive is required
  await api.POST("/packages/+op/upload", { body: { is_public: true } });
  // @ts-expect-error: a charm has no such field
  changed.colour;
  // @ts-expect-error: nor has an error
  stale.error?.colour;
}

// Verifies one delivery of a webhook, which is given as JSON, and prints what it tells of.
import assert from "node:assert/strict";
import { Webhook } from "standardwebhooks";

const { secret, headers, body } = JSON.parse(process.argv[2]);
const verifier = new Webhook(secret);
const event = verifier.verify(body, headers);
assert.throws(() => verifier.verify(body + " ", headers), /No matching signature/);
console.log(event.kind, event.entry_link);

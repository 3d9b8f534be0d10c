// Takes openid-client through each flow of OAuth 2, at the site in its argument. It prints OPEN and
// a page when it needs its user. CLIENTS in the environment has the registered clients' credentials.
import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:http";
import * as client from "openid-client";

const site = new URL(process.argv[2]);
const { native, machine } = JSON.parse(process.env.CLIENTS);
const options = { algorithm: "oauth2", execute: [client.allowInsecureRequests] };

const whoami = async (config, { access_token }, version = "1.0") =>
  (await client.fetchProtectedResource(config, access_token, new URL(`/${version}/notes?ws.op=whoami`, site), "GET")).json();

const invalidToken = (error) => error.cause.some(({ scheme, parameters }) => scheme === "bearer" && parameters.error === "invalid_token");

async function codeFlow(config, parameters) {
  const callback = createServer((_, response) => response.setHeader("Content-Type", "text/plain").end("Done."));
  await once(callback.listen(0, "127.0.0.1"), "listening");
  const redirect_uri = `http://127.0.0.1:${callback.address().port}/done`;
  const pkceCodeVerifier = client.randomPKCECodeVerifier();
  const code_challenge = await client.calculatePKCECodeChallenge(pkceCodeVerifier);
  const state = "a b&c=é";
  console.log("OPEN", client.buildAuthorizationUrl(config, { redirect_uri, state, code_challenge, code_challenge_method: "S256", ...parameters }).href);
  const [request] = await once(callback, "request");
  callback.unref();
  return client.authorizationCodeGrant(config, new URL(request.url, redirect_uri), { pkceCodeVerifier, expectedState: state });
}

const config = await client.discovery(site, native.client_id, undefined, client.None(), options);
const first = await codeFlow(config, { scope: "READ_PRIVATE identity", resource: new URL("/1.0/", site).href });
const second = await client.refreshTokenGrant(config, first.refresh_token);
console.log("CODE", await whoami(config, second), second.scope);
await assert.rejects(client.refreshTokenGrant(config, first.refresh_token), { error: "invalid_grant" });
await assert.rejects(whoami(config, second), invalidToken);

await assert.rejects(codeFlow(config, {}), { error: "access_denied" });

const device = await client.initiateDeviceAuthorization(config, { scope: "WRITE_PUBLIC" });
console.log("OPEN", device.verification_uri_complete);
const polled = await client.pollDeviceAuthorizationGrant(config, device);
console.log("DEVICE", await whoami(config, polled), polled.scope);
await client.tokenRevocation(config, polled.refresh_token);
await assert.rejects(whoami(config, polled), invalidToken);

const robot = await client.discovery(site, machine.client_id, undefined, client.ClientSecretBasic(machine.client_secret), options);
const own = await client.clientCredentialsGrant(robot);
console.log("MACHINE", await whoami(robot, own), own.scope);

const metadata = { client_name: "Stranger", redirect_uris: ["http://127.0.0.1/done"], token_endpoint_auth_method: "client_secret_post" };
const stranger = await client.dynamicClientRegistration(site, metadata, undefined, options);
console.log("REGISTERED", await whoami(stranger, await codeFlow(stranger, {})));

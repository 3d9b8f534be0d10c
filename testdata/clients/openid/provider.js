// A company's OpenID Connect provider, for the tests of lazr/oidc. Its argument is the service's
// redirect URI. It prints its issuer, then answers each line of JSON on standard input with a line.
import { createServer } from "node:http";
import { createInterface } from "node:readline";
import Provider from "oidc-provider";

console.info = console.error; // where the library puts its notices

const server = createServer();
await new Promise((listening) => server.listen(0, "127.0.0.1", listening));
// To a browser, localhost is another site than the service's 127.0.0.1.
const issuer = `http://localhost:${server.address().port}`;

const people = {}; // their claims, by subject
const state = { down: false, idTokenFor: "" };
const api = (audience) => ({ audience, scope: "", accessTokenFormat: "jwt" });
const redirect_uris = [process.argv[2]];

const provider = new Provider(issuer, {
  clients: [
    { client_id: "club", client_secret: "the club's secret", redirect_uris },
    { client_id: "public", token_endpoint_auth_method: "none", redirect_uris },
    { client_id: "robot", client_secret: "the robot's secret", grant_types: ["client_credentials"], response_types: [] },
  ],
  claims: { profile: ["preferred_username", "name", "groups"], email: ["email", "email_verified"] },
  findAccount: (_, sub) => ({ accountId: sub, claims: () => ({ ...people[sub], sub }) }),
  extraTokenClaims: (_, token) => people[token.accountId],
  pkce: { required: () => true },
  features: {
    clientCredentials: { enabled: true },
    resourceIndicators: { getResourceServerInfo: (_, resource) => api(resource) },
  },
});

// A faulty provider's ID token: right in all but its audience.
provider.use(async (ctx, next) => {
  await next();
  if (state.idTokenFor && ctx.body?.id_token) {
    const { sub, nonce } = JSON.parse(Buffer.from(ctx.body.id_token.split(".")[1], "base64url"));
    const token = new provider.IdToken({}, { client: await provider.Client.find(state.idTokenFor) });
    token.set("sub", sub);
    token.set("nonce", nonce);
    ctx.body.id_token = await token.issue({ use: "idtoken" });
  }
});

const serve = provider.callback();
server.on("request", (request, response) => (state.down ? request.socket.destroy() : serve(request, response)));

const orders = {
  set: (changes) => void Object.assign(state, changes),
  person: ({ sub, ...claims }) => void (people[sub] = claims),
  // An access token, as another application would have got for a person.
  token: async ({ sub, audience, expiresIn = 600, jkt }) =>
    new provider.AccessToken({
      accountId: sub,
      client: await provider.Client.find("public"),
      resourceServer: new provider.ResourceServer(audience, api(audience)),
      expiresIn,
      jkt,
    }).save(),
};

console.log(issuer);
for await (const line of createInterface({ input: process.stdin })) {
  const [order, details] = JSON.parse(line);
  console.log((await orders[order](details)) ?? "");
}
process.exit();

"""Takes RFC 5849's three steps with oauthlib, then signs reads and writes in every way.

The arguments are a server on loopback, and the name and password of an account there.
"""

import sys

import requests
from requests_oauthlib import OAuth1Session

base, name, password = sys.argv[1:]

client = OAuth1Session("oauthlib tests", client_secret="", callback_uri=base + "/callback?state=a+b")
client.fetch_request_token(base + "/+request-token")

browser = requests.Session()
browser.post(base + "/+login", {"name": name, "password": password}).raise_for_status()
approval = browser.post(
    client.authorization_url(base + "/+authorize-token"), {"decision": "approve", "level": "WRITE_PRIVATE"}, allow_redirects=False
)
assert client.parse_authorization_response(approval.headers["Location"])["state"] == "a b", approval.headers
token = client.fetch_access_token(base + "/+access-token")

TEXT = "a+b é*~%20;"
for method in ["HMAC-SHA1", "HMAC-SHA256", "PLAINTEXT"]:
    for place in ["AUTH_HEADER", "QUERY", "BODY"]:
        signed = OAuth1Session(
            "oauthlib tests", "", token["oauth_token"], token["oauth_token_secret"], signature_method=method, signature_type=place
        )
        made = signed.post(base + "/1.0/notes", {"ws.op": "add", "text": TEXT, "unused": ["b", "a"]})
        assert made.status_code == 201, (method, place, made.text)
        if place != "BODY":
            note = signed.get(made.headers["Location"], params={"unused": TEXT}).json()
            assert (note["text"], note["author"]) == (TEXT, name), (method, place, note)
            changed = signed.patch(note["self_link"], json={"text": place})
            assert changed.status_code == 209, (method, place, changed.text)

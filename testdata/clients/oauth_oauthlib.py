"""Takes oauthlib through RFC 5849's flow on the notebook of lazr/accounts' tests,
with each signature method and each place for the parameters.

Usage: oauth_oauthlib.py http://127.0.0.1:PORT

It prints each request token, and reads the address that approving it led to.
"""

import sys

from requests_oauthlib import OAuth1Session

TITLE = "a+b & c=é ~*; 100%"
# Repeated, empty, and with one name that begins another: all affect what is signed.
SPARE = [("tag", "z"), ("tag", "a b"), ("tag", ""), ("tag-", TITLE), ("tag2", "1")]


def check(response, status):
    assert response.status_code == status, (response.status_code, response.text)
    return response


def run(site, method, place):
    session = OAuth1Session(
        "Python client", callback_uri="http://127.0.0.1/done", signature_method=method, signature_type=place
    )
    form = {"data": {"spare": "1"}} if place == "BODY" else {}
    print("APPROVE", session.fetch_request_token(site + "/+request-token", **form)["oauth_token"])
    session.parse_authorization_response(input())
    token = session.fetch_access_token(site + "/+access-token", **form)

    arguments = [("ws.op", "add"), ("title", TITLE), ("is_secret", "true")]
    link = check(session.post(site + "/1.0/notes", data=arguments + SPARE), 201).headers["Location"]

    if place == "BODY":  # only a form has room for them
        session = OAuth1Session(
            "Python client",
            resource_owner_key=token["oauth_token"],
            resource_owner_secret=token["oauth_token_secret"],
            signature_method=method,
        )
    note = check(session.get(link, params=SPARE), 200).json()
    assert note["title"] == TITLE, note
    check(session.patch(link, json={"title": "edited"}), 209)
    print("DONE", method, place, note["author"])


def main(site):
    assert site.startswith("http://127.0.0.1:"), site
    for method in "HMAC-SHA1", "HMAC-SHA256", "PLAINTEXT":
        for place in "AUTH_HEADER", "QUERY", "BODY":
            run(site, method, place)


main(sys.argv[1])

"""Writes NUMBER.backup beside this script, from the demo, and NUMBER.json with what it holds."""

import gzip
import hashlib
import json
import os
import pathlib
import re
import subprocess
import sys
import tempfile
import time
import urllib.error
import urllib.request

HERE = pathlib.Path(__file__).resolve().parent
GANTRY = HERE.parents[1] / "bin" / "gantry"
PUBLIC = "http://catalog.test"
kept = {"Secret": "the server key of the kept backups", "Name": "keeper", "Password": "the password of the kept backups"}
backup = HERE / f"{int(sys.argv[1])}.backup"
if backup.exists():
    sys.exit(f"{backup} is kept already")
data = tempfile.TemporaryDirectory()
environment = dict(os.environ, GANTRY_DATA=data.name, GANTRY_DB="", GANTRY_SECRET=kept["Secret"], GANTRY_LOG_LEVEL="warn", GANTRY_RATE_LIMIT="0")
opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))


def run(*args, text=""):
    return subprocess.run([GANTRY, *args], env=environment, input=text, text=True, stdout=subprocess.PIPE, check=True).stdout


def send(path, body=None, method=None, **headers):
    headers.update({"Authorization": "Bearer " + kept["Bearer"], "Content-Type": "application/json"})
    return opener.open(urllib.request.Request(origin + path.removeprefix(PUBLIC), body, headers, method=method)).read()


def add_what_the_demo_lacks():
    charm = "/~charmers/+charm/noble/postgresql"
    steps = [
        {"name": "team", "method": "POST", "path": "/people/+op/newTeam", "body": {"name": "keepers", "display_name": 'Kéepers "&" <co>'}},
        {"method": "POST", "path": "$team/+op/addMember", "body": {"person": "/~demo", "status": "Proposed", "comment": "Two\nlines"}},
        {"method": "PATCH", "path": charm, "body": {"reviewer": "$team", "summary": "Edited 保存"}},
        {"method": "POST", "path": charm + "/+op/setTestResult", "body": {"provider": "kept", "result": "Unstable"}},
    ]
    send("/1.0/+atomic", json.dumps({"steps": steps}).encode(), **{"Idempotency-Key": "kept"})
    send("/1.0/people/+op/newTeam", b'{"name": "retired", "display_name": "Retired"}')
    send("/1.0/~retired", method="DELETE")
    downloads = send("/1.0" + charm + "/downloads")
    send("/1.0" + charm + "/archive")
    while send("/1.0" + charm + "/downloads") == downloads:  # counts are written a little later
        time.sleep(0.1)
    hook = {"delivery_url": "http://127.0.0.1:9/", "event_types": ["charm:changed:0.1"], "active": False, "secret": "kept"}
    send("/1.0/~keepers/+op/newWebhook", json.dumps(hook).encode())
    package = json.loads(send("/1.0/packages"))["entries"][0]
    send(package["logo_link"], b"\x89PNG\r\n\x1a\n" + bytes(range(256)) * 1100, "PUT")  # of two chunks


def record(path):
    """Keeps a batch, the batches that its entries alone lead to, and their files' addresses."""
    batch = kept["Answers"][path] = json.loads(send(path))
    for entry in batch["entries"]:
        del entry["http_etag"]  # a new field changes it
        for key, link in entry.items():
            if key in ("revisions_collection_link", "releases_collection_link", "memberships_collection_link"):
                record(link.removeprefix(PUBLIC))
            elif key in ("archive_link", "logo_link"):
                kept["Files"][link.removeprefix(PUBLIC)] = None


run("user", "add", kept["Name"], "--admin", "--password-stdin", text=kept["Password"])
run("application", "add", "Kept", "--account", kept["Name"])
run("mail", "set", kept["Name"], "keeper@catalog.test")
run("oidc", "link", kept["Name"], "https://login.test", "keeper")
kept["Bearer"] = json.loads(run("token", "create", kept["Name"]))["bearer"]
server = subprocess.Popen([GANTRY, "serve", "--demo", "--listen", "127.0.0.1:0", "--base-url", PUBLIC, "--webhook-allow", "127.0.0.1"], env=environment, stdout=subprocess.PIPE, text=True)
try:
    origin = re.search(r"http://127[^/]+", server.stdout.readline() + server.stdout.readline())[0]
    add_what_the_demo_lacks()
    run("backup", backup)
    kept.update(Answers={}, Files={}, Rows={})
    for name in ["charms", "bundles", "packages", "categories", "people", "charms?ws.op=search&text=edited", "packages?ws.op=search&text=sql", "categories/databases/charms"]:
        record("/1.0/" + name)
    for path in list(kept["Files"]):
        try:
            kept["Files"][path] = hashlib.sha256(send(path)).hexdigest()
        except urllib.error.HTTPError as refusal:
            assert refusal.code == 404, path  # it has no logo
            del kept["Files"][path]
finally:
    server.terminate()
    server.wait()

for line in map(json.loads, gzip.open(backup)):
    if isinstance(line, list):
        kept["Rows"][table] += 1
    elif table := line.get("table"):
        kept["Rows"][table] = 0
backup.chmod(0o644)
backup.with_suffix(".json").write_text(json.dumps(kept, sort_keys=True, ensure_ascii=False) + "\n")

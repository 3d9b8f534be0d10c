"""Signs launchpadlib in to GANTRY_URL, a server on loopback, with the JSON credentials in GANTRY_TOKENS."""

import json
import os
import tempfile
import unittest

from launchpadlib.credentials import AccessToken, Credentials
from launchpadlib.launchpad import Launchpad

ROOT = os.environ["GANTRY_URL"] + "/"
TOKENS = json.loads(os.environ["GANTRY_TOKENS"])

scratch = tempfile.TemporaryDirectory()
unittest.addModuleCleanup(scratch.cleanup)


def login(name, version="1.0"):
    token = TOKENS[name]
    credentials = Credentials(token["consumer_key"], access_token=AccessToken(token["token"], token["token_secret"]))
    return Launchpad(credentials, None, None, service_root=ROOT, cache=tempfile.mkdtemp(dir=scratch.name), version=version)


def anonymous(version="1.0"):
    return Launchpad.login_anonymously("tests", ROOT, launchpadlib_dir=tempfile.mkdtemp(dir=scratch.name), version=version)

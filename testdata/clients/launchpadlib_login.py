"""Logs in as launchpadlib's users do, to the server on loopback that argv names.

launchpadlib prints the page to open, and polls until it has been reviewed. The last
line says what came of that.
"""

import os
import sys
import tempfile

from launchpadlib.credentials import EndUserDeclinedAuthorization
from launchpadlib.launchpad import Launchpad

os.environ["BROWSER"] = "true"  # the test opens the page itself

with tempfile.TemporaryDirectory() as home:
    try:
        launchpad = Launchpad.login_with(
            "tests", sys.argv[1] + "/", launchpadlib_dir=home, credentials_file=os.path.join(home, "credentials")
        )
    except EndUserDeclinedAuthorization:
        print("declined")
    else:
        print("wrote as", launchpad.notes.add(text="from launchpadlib").author)

"""Logs launchpadlib in to the notebook of lazr/accounts' tests.

Usage: oauth_launchpadlib.py http://127.0.0.1:PORT

It prints each address that launchpadlib opens, for the test's browser, and waits
for a line of input wherever the test ends its token.
"""

import os
import sys
import webbrowser

from launchpadlib.credentials import EndUserDeclinedAuthorization
from launchpadlib.launchpad import Launchpad


class TheTestsBrowser(webbrowser.BaseBrowser):
    def open(self, url, new=0, autoraise=True):
        print("OPEN", url)
        return True


def main(site):
    assert site.startswith("http://127.0.0.1:"), site
    webbrowser.register("test", None, TheTestsBrowser(), preferred=True)

    def login():
        saved = os.path.expanduser("~/credentials")
        return Launchpad.login_with("notebook test", service_root=site, credentials_file=saved)

    try:
        service = login()
    except EndUserDeclinedAuthorization as refusal:
        print("DECLINED", refusal)
        return
    service.notes.add(title="diary", is_secret=True)

    service = login()  # from the saved file, with no browser
    note = service.notes[0]
    print("AUTHOR", note.author)

    input()  # the token has expired
    note.title = "edited"
    note.lp_save()
    print("TITLE", service.notes[0].title)

    input()  # its successor is revoked
    print("NAME", service.notes.whoami())


main(sys.argv[1])

"""Drives lazr.restfulclient by the WADL on standard input, and prints what it made of it.

Only the HTTP layer is replaced: it answers from a table and records the requests.
"""
import json
import sys

import httplib2
from lazr.restfulclient._browser import RestfulHttp
from lazr.restfulclient.resource import ServiceRoot

ROOT = sys.argv[1]
WADL = sys.stdin.buffer.read()
BOOK = {
    "self_link": ROOT + "books/1", "resource_type_link": ROOT + "#book", "added": "2020-01-02T03:04:05.000000+00:00",
    "published": "1965-08-01", "shop_link": "x", "owner_link": ROOT + "~crew", "cover_link": ROOT + "books/1/cover",
}
PAGE = {"start": 0, "entries": [BOOK], "total_size_link": ROOT + "total"}
REPLIES = {
    "": {"resource_type_link": ROOT + "#service-root", "books_collection_link": ROOT + "books", "me_link": ROOT + "~crew"},
    "~crew": {"self_link": ROOT + "~crew", "resource_type_link": ROOT + "#team", "size": 3, "books_collection_link": ROOT + "~crew/books"},
    "~crew/books": dict(PAGE, resource_type_link=ROOT + "#book-page-resource"),
    "books": dict(PAGE, resource_type_link=ROOT + "#books"),
    "books/1": BOOK, "total": 7, "find": PAGE, "restock": PAGE, "count": {"New": 1}, "sequel": BOOK, "lend": None,
}
sent = []


class Table(RestfulHttp):
    def request(self, uri, method="GET", body=None, headers=None, **_):
        body = body.decode("latin-1") if isinstance(body, bytes) else body or ""
        sent.append({"uri": uri, "body": body, "type": headers.get("Content-type", "").split(";")[0]})
        reply = httplib2.Response({"status": 200, "content-type": "application/json"})
        if "wadl" in headers["Accept"]:
            return reply, WADL
        if 'name="image"' in body:
            return httplib2.Response({"status": 201, "location": BOOK["self_link"]}), b""
        key = (uri + body).partition("ws.op=")[2] or uri[len(ROOT):].partition("?")[0]
        return reply, json.dumps(REPLIES[key]).encode()


class Library(ServiceRoot):
    def httpFactory(self, *args):
        return Table(*args)


def refused(call, **args):
    try:
        call(**args)
    except ValueError:
        return True
    return False


library = Library(None, ROOT)
book = library.books[0]
seen = {
    "root": [library.lp_collections, library.lp_entries],
    "operations": [book.lp_operations, library.books.lp_operations],
    "links": book.lp_entries,
    "choices": book.lp_values_for("status"),
    "dates": [book.added.isoformat(), book.published.year],
    "shop_link": book.shop_link,
    "team": [book.owner.size, library.me.size, len(book.owner.books)],
    "cover": type(book.cover).__name__,
    "results": [library.books.count(), book.lend(), repr(book.sequel()), [repr(b) for b in library.books.restock()]],
    "refused": [refused(library.books.find), refused(library.books.find, text="a", status="Lost")],
}
sent.clear()
seen["found"] = len(library.books.find(text="a", status="New", statuses=["New"]))
seen["query"] = sent[0]["uri"].partition("?")[2]
sent.clear()
seen["made"] = repr(library.books.scan(image=b"\x00\xff"))
seen["upload"] = [sent[0]["type"], "\r\n\x00\xff\r\n" in sent[0]["body"]]
json.dump(seen, sys.stdout)

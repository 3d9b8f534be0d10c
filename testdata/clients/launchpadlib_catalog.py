"""Drives the catalog with an unmodified launchpadlib.

GANTRY_TOKENS has the accounts admin, owner and stranger. The server holds the demo.
"""

import datetime
import io
import itertools
import unittest
import zipfile

from lazr.restfulclient import errors

from launchpadlib_login import ROOT, anonymous, login

MANY = 160  # more than two pages
REDACTED = "tag:launchpad.net:2008:redacted"
PNG = b"\x89PNG\r\n\x1a\n" + bytes(range(256))


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def charm(name, summary="A charm"):
    return zipped({"metadata.yaml": f"name: {name}\nsummary: {summary}\ndescription: Serves {name}.\ncategories: [tested]\nprovides:\n  db: mysql\n"})


def basket(*names):
    return "".join(f"{name}:\n  series: noble\n  services:\n    db: {{charm: 'cs:noble/postgresql'}}\n" for name in names).encode()


def package(name):
    return zipped({"manifest.yaml": f"Format: 1.3\nType: Application\nFullName: test.{name}\nName: {name}\nTags: [tested]\n"})


def lettered(prefix):
    """Returns MANY names in order. No part of a charm's name may be all digits."""
    return [f"{prefix}-n{i:03}" for i in range(MANY)]


class CatalogTest(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.admin, cls.owner, cls.stranger, cls.nobody = login("admin"), login("owner"), login("stranger"), anonymous()

    def check_paging(self, collection, names):
        """Iterates and slices a collection that ends with the names."""
        found = [entry.name for entry in collection]
        self.assertEqual(len(collection), len(found))
        self.assertEqual(found[-len(names):], names)
        for start, stop in [(0, 3), (70, 158), (151, 155), (len(found) - 2, len(found) + 50)]:
            self.assertEqual([entry.name for entry in collection[start:stop]], found[start:stop])
        self.assertEqual(collection[152].name, found[152])

    def check_saving(self, entry, field, client):
        """Saves, then meets a 412 with a stale copy, then recovers."""
        stale = client.load(entry.self_link)
        for text in ["1.10", "true", 'a+b "é"', ""]:
            setattr(entry, field, text)
            entry.lp_save()
            self.assertEqual(getattr(entry, field), text)
            self.assertEqual(getattr(self.admin.load(entry.self_link), field), text)
        setattr(entry, field, "newer")
        entry.lp_save()
        setattr(stale, field, "stale")
        self.assertRaises(errors.PreconditionFailed, stale.lp_save)
        stale.lp_refresh()
        self.assertEqual(getattr(stale, field), "newer")

    def check_deleting(self, entry):
        self.assertRaises(errors.Unauthorized, self.nobody.load(entry.self_link).lp_delete)
        with self.assertRaises(errors.ClientError) as refusal:
            self.stranger.load(entry.self_link).lp_delete()
        self.assertEqual(refusal.exception.response.status, 403)
        entry.lp_delete()
        self.assertRaises(errors.NotFound, self.admin.load, entry.self_link)

    def test_logging_in(self):
        for version in ["beta", "1.0", "devel"]:
            self.assertEqual(login("owner", version).me.name, "owner")
            first = anonymous(version).charms[0]
            self.assertEqual("is_featured" in first.lp_attributes, version != "beta")
        with self.assertRaises(errors.Unauthorized):
            self.nobody.me.name

    def test_people_and_teams(self):
        me = self.owner.me
        self.assertIsNone(me.email)
        me.email = "owner@example.test"
        me.lp_save()
        self.assertEqual(self.owner.people["owner"].email, "owner@example.test")
        self.assertEqual(self.stranger.people["owner"].email, REDACTED)

        team = self.owner.people.newTeam(name="testers", display_name="1.10")
        self.assertEqual((team.is_team, team.display_name), (True, "1.10"))
        team.addMember(person=self.owner.people["stranger"], comment=None)
        self.assertEqual([p.name for p in team.active_members], ["owner", "stranger"])
        self.assertEqual([p.name for p in team.getMembersByStatus(status="Administrator")], ["owner"])
        shared = self.stranger.charms.upload(archive=charm("shared"), series="noble", owner=team)
        self.assertEqual([p.name for p in shared.owner.active_members], ["owner", "stranger"])
        team.removeMember(person=self.owner.people["stranger"])
        self.assertRaises(errors.ClientError, shared.lp_delete)

    def test_charms(self):
        names = lettered("paged")
        for name in names:
            self.owner.charms.upload(archive=charm(name), series="noble")
        self.check_paging(self.nobody.charms, names)
        self.check_paging(self.nobody.people["owner"].charms, names)
        for client in [self.nobody, anonymous("devel")]:
            self.check_paging(client.charms.search(text="paged-n"), names[::-1])

        self.owner.charms.upload(archive=charm("wiki"), series="noble")
        content = charm("wiki", "Second")
        entry = self.owner.charms.upload(archive=content, series="noble")
        self.assertEqual((entry.summary, entry.store_url, entry.owner.name), ("Second", "cs:~owner/noble/wiki-1", "owner"))
        self.assertEqual(entry.provides, {"db": {"interface": "mysql"}})
        self.assertIsInstance(entry.date_created, datetime.datetime)
        self.assertEqual([(r.number, r.charm.name) for r in entry.revisions], [(0, "wiki"), (1, "wiki")])
        self.assertEqual([c.name for c in entry.categories], ["tested"])
        self.assertEqual(entry.archive.open().read(), content)

        self.assertIsNone(entry.reviewer)
        entry.reviewer = self.owner.people["admin"]
        entry.lp_save()  # the download has moved its counter, which blocks no save
        self.assertEqual((entry.reviewer.name, entry.downloads), ("admin", 1))
        self.check_saving(entry, "summary", self.owner)

        entry.transitionToStatus(new_status="Incomplete")
        self.assertEqual(entry.status, "Incomplete")
        self.assertRaises(errors.ClientError, entry.transitionToStatus, new_status="Approved")
        self.assertIsNone(self.nobody.charms.getByUrl(url="cs:noble/wiki"))
        self.admin.load(entry.self_link).transitionToStatus(new_status="Approved")
        self.assertEqual(self.nobody.charms.getByUrl(url="cs:noble/wiki").self_link, entry.self_link)
        with self.assertRaisesRegex(errors.BadRequest, "archive: "):
            self.owner.charms.upload(archive=b"not a zip", series="noble")
        self.check_deleting(entry)

    def test_bundles(self):
        names = lettered("paged")
        imported = self.owner.bundles.importBasket(name="many", content=basket(*names))
        self.assertEqual([bundle.name for bundle in imported], names)
        self.check_paging(self.nobody.bundles, names)
        self.check_paging(self.nobody.bundles.search(text="many"), names[::-1])

        (entry,) = self.owner.bundles.importBasket(name="stack", content=basket("single"))
        self.assertEqual((entry.basket_name, entry.data["series"], entry.owner.name), ("stack", "noble", "owner"))
        self.assertEqual([(c.name, c.is_approved) for c in entry.charms], [("postgresql", True)])
        self.assertEqual([r.number for r in entry.revisions], [entry.basket_revision])
        self.check_saving(entry, "title", self.owner)
        official = self.admin.load(entry.self_link)
        official.promulgated = True
        official.lp_save()
        self.assertTrue(self.nobody.load(entry.self_link).promulgated)
        self.check_deleting(entry)

    def test_packages(self):
        names = [name.replace("-", "_") for name in lettered("paged")]
        for name in names:
            self.owner.packages.upload(archive=package(name), is_public=True)
        self.check_paging(self.nobody.packages, names)
        self.check_paging(self.nobody.packages.search(text="paged_"), names)

        content = package("Notes")
        entry = self.owner.packages.upload(archive=content)
        self.assertEqual((entry.format, entry.fully_qualified_name, entry.is_public, entry.owner.name), ("Murano", "test.Notes", False, "owner"))
        self.assertRaises(errors.NotFound, self.stranger.load, entry.self_link)
        self.assertRaises(errors.Conflict, self.owner.packages.upload, archive=content)
        self.assertEqual(entry.releases[0].archive.open().read(), content)
        with entry.logo.open("w", "image/png", "a b.png") as logo:
            logo.write(PNG)
        logo = entry.logo.open()
        self.assertEqual((logo.read(), logo.filename, logo.content_type), (PNG, "a b.png", "image/png"))
        entry.logo.delete()
        self.assertRaises(errors.NotFound, entry.logo.open)

        databases = self.owner.load("categories/databases")
        entry.addCategory(category=databases)
        self.assertEqual([c.name for c in entry.categories], ["databases"])
        entry.removeCategory(category=databases)
        self.assertEqual(len(entry.categories), 0)
        entry.tags, entry.is_public, entry.enabled = ["null", "1.10"], True, False
        entry.lp_save()
        self.assertEqual((entry.tags, entry.is_public, entry.enabled), (["null", "1.10"], True, False))
        self.check_saving(entry, "description", self.owner)
        self.check_deleting(entry)

    def test_shaped_entries(self):
        self.owner.charms.upload(archive=charm("shaped"), series="noble")
        entry = self.owner.load("~owner/+charm/noble/shaped?ws.expand=owner,reviewer")
        self.assertEqual((entry.owner.name, entry.reviewer), ("owner", None))
        entry.summary = "Saved after an expansion."
        entry.lp_save()
        self.assertEqual(self.nobody.load("~owner/+charm/noble/shaped?ws.fields=summary").summary, "Saved after an expansion.")
        entry.lp_delete()

    def test_compression(self):
        entry = self.owner.charms.upload(archive=charm("squeezed", "Squeezed. " * 40), series="noble")
        response, _ = self.owner._browser.get(entry.self_link, return_response=True)
        self.assertEqual((response["-content-encoding"], response["etag"]), ("gzip", entry.http_etag))
        entry.summary = "Saved after compression."
        entry.lp_save()
        entry.lp_delete()

        response, wadl = self.owner._browser._request(ROOT + "1.0/", media_type="application/vnd.sun.wadl+xml")
        self.assertEqual((response["-content-encoding"], response.fromcache), ("gzip", True))
        self.assertIn(b"service-root", wadl)

    def test_categories(self):
        names = lettered("zz")
        for name in names:
            self.admin.categories.create_category(name=name, description="")
        self.check_paging(self.nobody.categories, names)

        entry = self.admin.categories.create_category(name="C++ / é", description="null")
        self.assertEqual((entry.name, entry.description, entry.package_count), ("C++ / é", "null", 0))
        self.check_saving(entry, "description", self.admin)
        entry.name = "Compilers"
        entry.lp_save()
        self.assertEqual(entry.self_link, ROOT + "1.0/categories/Compilers")
        self.check_deleting(entry)

        databases = self.admin.load("categories/databases")
        self.assertIn("postgresql", [c.name for c in itertools.chain(databases.charms, databases.packages)])
        self.assertEqual(databases.package_count, len(databases.packages))
        self.assertRaises(errors.Conflict, databases.lp_delete)


if __name__ == "__main__":
    unittest.main()

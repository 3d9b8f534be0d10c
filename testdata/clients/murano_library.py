"""Drives the catalog with an unmodified python-muranoclient.

The arguments are a server on loopback, an administrator's token and another tenant's.
"""

import io
import sys
import unittest
import zipfile

from muranoclient.client import Client
from muranoclient.common import exceptions

url, admin_token, other_token = sys.argv[1:]
admin, other = Client("1", url, token=admin_token), Client("1", url + "/", token=other_token)
check = unittest.TestCase()
PNG = b"\x89PNG\r\n\x1a\npicture"


def archive(name):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as files:
        files.writestr("manifest.yaml", f"Format: 1.3\nType: Application\nFullName: io.{name}\nName: Same\nDescription: d\nTags: [t]\nClasses: {{io.{name}: c.yaml}}\n")
        files.writestr("Classes/c.yaml", "Name: c")
        files.writestr("UI/ui.yaml", "Version: 2")
        files.writestr("logo.png", PNG)
    buffer.seek(0)
    return buffer


category = admin.categories.add({"name": "Web"})
names = [f"P{i:02}" for i in range(45)]
made = [admin.packages.create({"categories": ["Web"]}, {name: archive(name)}) for name in names]
check.assertEqual([p.fully_qualified_name for p in admin.packages.filter(order_by="name")], ["io." + name for name in names])
check.assertEqual(len(list(admin.packages.list())), 45)
check.assertEqual([(c.name, c.package_count) for c in admin.categories.list()], [("Web", 45)])
check.assertEqual(len(admin.categories.get(category.id).packages), 45)

first = made[0].id
check.assertEqual(admin.packages.get("io.P00").id, first)
check.assertEqual(zipfile.ZipFile(io.BytesIO(admin.packages.download(first))).read("logo.png"), PNG)
check.assertEqual((admin.packages.get_ui(first), admin.packages.get_logo(first)), ({"Version": 2}, PNG))

check.assertRaises(exceptions.HTTPForbidden, other.packages.get, first)
admin.packages.toggle_public(first)
admin.packages.update(first, {"name": "Renamed", "tags": ["a", "b"]})
admin.packages.update(first, {"tags": ["a"]}, operation="remove")
check.assertEqual([(p.name, p.tags) for p in other.packages.filter(catalog=True)], [("Renamed", ["b"])])
admin.packages.toggle_active(first)
check.assertEqual(list(other.packages.filter(catalog=True)), [])

with check.assertRaisesRegex(exceptions.HTTPConflict, "already has a package named io.P01"):
    admin.packages.create({}, {"P01": archive("P01")})
check.assertRaises(exceptions.HTTPBadRequest, admin.packages.update, first, {"categories": ["None"]})
check.assertRaises(exceptions.HTTPForbidden, admin.categories.delete, category.id)
check.assertRaises(exceptions.HTTPUnauthorized, Client("1", url, token="wrong").categories.list)
admin.packages.delete(first)
check.assertRaises(exceptions.HTTPNotFound, admin.packages.get, first)

"""Drives cmd/tracker with an unmodified launchpadlib.

GANTRY_TOKENS has the accounts owner, member and reporter. The server starts empty.
"""

import datetime
import hmac
import http.server
import json
import queue
import threading
import time
import unittest

from lazr.restfulclient import errors

from launchpadlib_login import anonymous, login


class Receiver(http.server.BaseHTTPRequestHandler):
    """Puts what a webhook sends in its server's queue."""

    def do_POST(self):
        self.server.received.put((self.headers, self.rfile.read(int(self.headers["Content-Length"]))))
        self.send_response(204)
        self.end_headers()


class Tracker(unittest.TestCase):
    def test_a_bug_from_its_report_to_its_deletion(self):
        owner, member, reporter, nobody = login("owner"), login("member"), login("reporter"), anonymous()
        team = owner.teams.newTeam(name="core", display_name="Core")
        team.addToMembers(member=owner.people["member"])
        self.assertEqual([person.name for person in team.members], ["member"])
        project = owner.projects.new_project(name="rail", team=team)
        milestone = member.projects["rail"].newMilestone(name="1.0", date_targeted="2030-01-31")

        crash, ui = reporter.tags.newTag(name="crash"), reporter.tags.newTag(name="ui")
        reporter.bugs.createBug(project=project, title="No trains to Zürich", tags=[crash.self_link])
        reporter.projects["rail"].createBug(title="Doors stick")
        bug = reporter.bugs[1]
        self.assertEqual((bug.title, bug.status, bug.owner.name, bug.project.name), ("No trains to Zürich", "New", "reporter", "rail"))
        self.assertIsInstance(bug.date_created, datetime.datetime)
        self.assertEqual([found.id for found in nobody.bugs.ws_search(text="zurich")], [1])

        bug.description, bug.tags = "Since Monday.", [ui.self_link]
        bug.lp_save()
        bug.subscribe()
        bug.newMessage(content="Still none.")
        bug.addAttachment(data=b"\x00\xfftimetable", title="Timetable")
        seen = nobody.bugs[1]
        self.assertEqual([tag.name for tag in seen.tags], ["ui"])
        self.assertEqual([person.name for person in seen.subscribers], ["reporter"])
        self.assertEqual([(message.owner.name, message.content) for message in seen.messages], [("reporter", "Still none.")])
        self.assertEqual(seen.attachments[0].data.open().read(), b"\x00\xfftimetable")
        self.assertGreater(seen.date_last_updated, seen.date_created)
        bug.unsubscribe()
        self.assertEqual(len(nobody.bugs[1].subscribers), 0)

        with self.assertRaisesRegex(errors.ClientError, "Only its project's maintainers"):
            bug.transitionToStatus(new_status="Triaged")
        bug = member.bugs[1]
        with self.assertRaisesRegex(errors.BadRequest, "cannot go from"):
            bug.transitionToStatus(new_status="Fix Released")
        bug.transitionToStatus(new_status="Triaged")
        bug.milestone, bug.assignee = milestone, member.me
        bug.lp_save()
        self.assertEqual([found.id for found in member.me.assigned_bugs], [1])
        self.assertEqual([found.id for found in milestone.bugs], [1])
        bug.milestone = member.projects.new_project(name="road").newMilestone(name="1.0")
        with self.assertRaisesRegex(errors.BadRequest, "another project's"):
            bug.lp_save()

        def counts(client):
            answer = json.loads(client._browser.get(str(client._root_uri) + "bugs?ws.group=status"))
            return {group["by"]["status"]: group["count"] for group in answer["groups"]}

        self.assertEqual(counts(nobody), {"New": 1, "Triaged": 1})

        self.drive_a_webhook(member, reporter)

        job = reporter.projects["rail"].export()
        while job.status in ("Waiting", "Running"):
            time.sleep(0.02)
            job.lp_refresh()
        self.assertEqual((job.status, job.progress, job.error), ("Succeeded", 1, None))
        self.assertEqual([found["title"] for found in job.result["entries"]], ["No trains to Zürich", "Doors stick"])
        with self.assertRaises(errors.Conflict):
            job.cancel()
        with self.assertRaises(errors.NotFound):
            owner.load(job.self_link)

        project.is_private = True
        project.lp_save()
        self.assertEqual((counts(reporter), len(reporter.bugs.ws_search(text="zurich")), counts(member)), ({}, 0, {"New": 1, "Triaged": 1}))
        with self.assertRaises(KeyError):
            reporter.bugs[1].title

        milestone.lp_delete()
        self.assertIsNone(member.bugs[1].milestone)
        member.bugs[1].lp_delete()
        self.assertEqual([found.id for found in owner.bugs], [2])

    def drive_a_webhook(self, member, reporter):
        server = http.server.HTTPServer(("127.0.0.1", 0), Receiver)
        server.received = queue.Queue()
        threading.Thread(target=server.serve_forever, daemon=True).start()
        bug = member.bugs[1]
        hook = bug.newWebhook(delivery_url="http://127.0.0.1:%d/" % server.server_port, event_types=["message:created:0.1"])
        self.assertEqual([(found.self_link, found.registrant, found.active) for found in bug.webhooks], [(hook.self_link, "member", True)])

        hook.setSecret(secret="between us")
        ping = hook.ping()
        headers, body = server.received.get(timeout=120)
        self.assertEqual((headers["X-Launchpad-Delivery"], json.loads(body)), (ping.id, {"ping": True}))
        self.assertEqual(headers["X-Hub-Signature"], "sha1=" + hmac.new(b"between us", body, "sha1").hexdigest())
        while ping.pending:
            time.sleep(0.02)
            ping.lp_refresh()
        self.assertTrue(ping.successful)
        ping.retry(reset=True)
        self.assertEqual(server.received.get(timeout=120)[0]["X-Launchpad-Delivery"], ping.id)

        message = reporter.bugs[1].newMessage(content="Still broken.")
        event = json.loads(server.received.get(timeout=120)[1])
        self.assertEqual(member.load(event["entry_link"]).self_link, message.self_link)
        self.assertEqual([(found.event_type, found.payload) for found in hook.deliveries], [("message:created:0.1", event), ("ping", {"ping": True})])

        hook.active = False
        hook.lp_save()
        hook.lp_delete()
        self.assertEqual(list(bug.webhooks), [])


if __name__ == "__main__":
    unittest.main()

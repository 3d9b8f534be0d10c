"""Drives cmd/tracker with an unmodified launchpadlib.

GANTRY_TOKENS has the accounts owner, member and reporter. The server starts empty.
"""

import datetime
import json
import time
import unittest

from lazr.restfulclient import errors

from launchpadlib_login import anonymous, login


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


if __name__ == "__main__":
    unittest.main()

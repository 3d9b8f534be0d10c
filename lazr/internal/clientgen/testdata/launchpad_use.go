// Package use is compiled against the client of Launchpad's own WADL.
package use

import (
	"context"
	"fmt"
	"strings"

	"github.com/gantry-ws/gantry/lazr/client"

	launchpad "example.test/consumer/api"
)

func triage(ctx context.Context, lp *launchpad.Service) error {
	project, err := lp.LoadProject(ctx, "widget")
	if err != nil {
		return err
	}
	me, err := lp.Me.Get(ctx)
	if err != nil {
		return err
	}
	tasks := project.SearchTasks(launchpad.ProjectSearchTasksArgs{Status: []string{"New"}, Assignee: client.Some(me.Link())})
	for task, err := range tasks.All(ctx) {
		if err != nil {
			return err
		}
		task.Status = new(launchpad.BugTaskStatusInProgress)
		if err := task.Save(ctx); err != nil {
			return err
		}
	}
	bug, err := lp.Bugs.CreateBug(ctx, launchpad.BugsCreateBugArgs{Title: "a", Description: "b", Target: client.LinkTo[*launchpad.BugTarget](project)})
	if err != nil {
		return err
	}
	attachment, err := bug.AddAttachment(ctx, launchpad.BugAddAttachmentArgs{Data: client.Upload{Content: strings.NewReader("c")}})
	if err != nil {
		return err
	}
	_, isTeam := client.As[*launchpad.Team](me)
	fmt.Println(bug.ID, bug.DateCreated.Year(), attachment.Data.URL(), isTeam)
	return nil
}

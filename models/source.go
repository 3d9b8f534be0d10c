package models

import (
	"slices"
	"strings"
	"time"
)

// Source says where code came from. Any part may be empty.
type Source struct {
	Type     string   `json:"type" doc:"The version control system: git or bzr."`
	Location string   `json:"location" doc:"The repository or branch."`
	Revision string   `json:"revision" doc:"The revision there."`
	LastLog  string   `json:"last_log" doc:"That revision's message."`
	BugsLink string   `json:"bugs_link" doc:"Where to report bugs."`
	Commits  []Commit `json:"commits" doc:"Newest first: the last 10, and all of the 30 days before the upload."`
}

// Commit is one change in version control.
type Commit struct {
	Number  int        `json:"number" doc:"Its place in the history, from 1."`
	Date    time.Time  `json:"date"`
	Author  Maintainer `json:"author"`
	Message string     `json:"message"`
}

// RecentCommits counts the commits of the last 30 days.
func (s Source) RecentCommits() int {
	return len(slices.DeleteFunc(slices.Clone(s.Commits), func(c Commit) bool { return time.Since(c.Date) > recent }))
}

// SourceArguments lets an upload say where its code came from.
type SourceArguments struct {
	Location string `lazr:"source_location" jsonschema:"maxLength=500" doc:"The code's repository, or its Launchpad branch as lp:NAME."`
	Revision string `lazr:"source_revision" jsonschema:"maxLength=200" doc:"The revision there."`
	LastLog  string `lazr:"source_log" jsonschema:"maxLength=10000" doc:"That revision's message."`
	BugsLink string `lazr:"bugs_link" jsonschema:"maxLength=500,pattern=^(https?://\\S+)?$" doc:"Where to report bugs."`

	commits []Commit
}

func (in SourceArguments) source() Source {
	source := Source{Location: in.Location, Revision: in.Revision, LastLog: in.LastLog, BugsLink: in.BugsLink, Commits: in.commits}
	switch {
	case strings.HasPrefix(in.Location, "lp:") && in.commits == nil:
		source.Type = "bzr"
	case in.Location != "" || in.commits != nil:
		source.Type = "git"
	}
	return source
}

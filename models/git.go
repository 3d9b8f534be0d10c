package models

import (
	"context"
	"fmt"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"time"
)

// history returns what git knows of a folder. That is nothing if it is in no
// repository, has no commits, or git is not installed.
func (item Importable) history(ctx context.Context) (in SourceArguments) {
	if !item.isFolder || !inRepository(item.absolute()) {
		return in
	}
	git := func(args ...string) string {
		command := exec.CommandContext(ctx, "git", args...)
		command.Dir = item.Path
		output, _ := command.Output()
		return strings.ToValidUTF8(strings.TrimSpace(string(output)), "\uFFFD")
	}
	const atLeast, atMost, fields = 10, 500, 5
	total, _ := strconv.Atoi(git("rev-list", "--count", "HEAD", "--", "."))
	log := strings.Split(git("log", "-z", "--no-show-signature", "--encoding=UTF-8", "-n", strconv.Itoa(atMost), "--format=%H%x00%ct%x00%an%x00%ae%x00%B", "--", "."), "\x00")
	for i := 0; (i+1)*fields <= len(log); i++ {
		entry := log[i*fields:]
		seconds, _ := strconv.ParseInt(entry[1], 10, 36) // a date that JSON cannot hold becomes one that it can
		commit := Commit{Number: total - i, Date: time.Unix(seconds, 0).UTC(), Author: Maintainer{Name: entry[2], Email: entry[3]}, Message: fmt.Sprintf("%.10000s", strings.TrimSpace(entry[4]))}
		if i >= atLeast && time.Since(commit.Date) > recent {
			break
		}
		if in.commits = append(in.commits, commit); i == 0 {
			in.Revision, in.LastLog, in.Location = entry[0], commit.Message, publicLocation(git("config", "--get", "remote.origin.url"))
		}
	}
	return in
}

func inRepository(dir string) bool {
	if _, err := os.Stat(filepath.Join(dir, ".git")); err == nil {
		return true
	}
	return filepath.Dir(dir) != dir && inRepository(filepath.Dir(dir))
}

// publicLocation keeps a remote's credentials, and any path on this machine, out of the catalog.
func publicLocation(remote string) string {
	parsed, err := url.Parse(remote)
	switch {
	case len(remote) > 500 || err == nil && (parsed.Scheme == "" || parsed.Scheme == "file"):
		return ""
	case err == nil:
		parsed.User, parsed.RawQuery = nil, ""
		return parsed.String()
	case strings.Contains(remote, "://"):
		return ""
	}
	return remote // as in git@example.com:charm.git
}

package charmworld

import (
	"encoding/json"
	"io"
	"net/http"
	"strings"

	"github.com/gantry-ws/gantry/exports/internal/reply"
	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models"
)

// charm answers "ID", and "ID/" followed by related, qa or file/PATH.
func (x exchange) charm(path string) error {
	parts := 2
	if strings.HasPrefix(strings.TrimPrefix(path, "cs:"), "~") {
		parts = 3
	}
	segments := strings.SplitN(path, "/", parts+1)
	id, rest := strings.Join(segments[:min(parts, len(segments))], "/"), strings.Join(segments[min(parts, len(segments)):], "")
	charm, err := models.ViewCharm(x.r.Context(), id)
	if err != nil {
		return (&failure{Type: "no_such_charm", CharmID: id}).missing(err)
	}
	switch name, isFile := strings.CutPrefix(rest, "file/"); {
	case rest == "":
		return x.send(itemOf(x.r.Context(), models.Item{Charm: charm}))
	case rest == "related":
		return x.related(charm)
	case rest == "qa":
		return x.qa(charm.Charm)
	case name == iconFile && isFile:
		return x.charmIcon(charm)
	case isFile:
		content, err := charm.Revision.OpenFile(x.r.Context(), name)
		return x.sendFile("text/plain; charset=utf-8", content, (&failure{Type: "no_such_file", CharmID: id}).missing(err))
	}
	return errNoEndpoint()
}

// sendFile sends what was opened, in a way that lets no browser run it.
func (x exchange) sendFile(mediaType string, content io.ReadCloser, err error) error {
	if err != nil {
		return err
	}
	defer content.Close()
	reply.Inert(x.w, mediaType)
	if _, err := io.Copy(x.w, content); err != nil {
		x.abort(err)
	}
	return nil
}

// abort breaks off an answer that has begun, so that no client takes it for whole.
func (x exchange) abort(err error) {
	_ = lazr.AsError(x.r.Context(), err) // which logs it, unless the client has gone
	panic(http.ErrAbortHandler)
}

// relatedCharm is the short form of a charm.
type relatedCharm struct {
	ID              string       `json:"id"`
	Name            string       `json:"name"`
	HasIcon         bool         `json:"has_icon"`
	Categories      []string     `json:"categories"`
	Downloads       int          `json:"downloads"`
	RecentDownloads int          `json:"downloads_in_past_30_days"`
	RecentCommits   int          `json:"commits_in_past_30_days"`
	IsApproved      bool         `json:"is_approved"`
	Weight          float64      `json:"weight"`
	Source          sourceOfCode `json:"code_source"`
}

func shortFormOf(v *models.CharmView) relatedCharm {
	weight := 1.0
	if v.IsOfficial() {
		weight = 10
	}
	return relatedCharm{
		v.ID(), v.Charm.Name, v.Revision.HasIcon(), reply.List(v.Categories), v.Charm.Downloads, v.RecentDownloads,
		v.Revision.Source.RecentCommits(), v.IsOfficial(), weight, sourceOf(v.Revision.Source),
	}
}

// maxRelated is the size at which the answer ends, without the least downloaded charms. Being
// grouped by interface, it cannot be streamed.
const maxRelated = 4 << 20

func (x exchange) related(charm *models.CharmView) error {
	ctx := x.r.Context()
	providers, requirers := map[string][]json.RawMessage{}, map[string][]json.RawMessage{}
	size, reserved := 0, false
	for other, err := range charm.EachRelated(ctx) {
		if err != nil {
			return err
		}
		short, err := json.Marshal(shortFormOf(other.CharmView))
		if size += len(short) * (len(other.Provided) + len(other.Required)); size > maxRelated {
			break
		}
		if err == nil && size > 4*smallAnswer && !reserved {
			_, err = lazr.Reserve(ctx, 4*maxRelated)
			reserved = true
		}
		if err != nil {
			return err
		}
		for _, name := range other.Provided {
			providers[name] = append(providers[name], short)
		}
		for _, name := range other.Required {
			requirers[name] = append(requirers[name], short)
		}
	}
	return x.send(map[string]map[string]map[string][]json.RawMessage{"result": {"provides": providers, "requires": requirers}})
}

func (x exchange) qa(charm *models.Charm) error {
	type question struct {
		ID       string `json:"id"`
		Text     string `json:"description"`
		Extended string `json:"extended_description"`
		Points   int    `json:"points"`
	}
	type heading struct {
		Name      string     `json:"name"`
		Title     string     `json:"description"`
		Questions []question `json:"questions"`
	}
	answered, err := charm.QA(x.r.Context(), lazr.None{})
	if err != nil {
		return err
	}
	var headings []heading
	scores := map[string]map[string]string{}
	for _, group := range answered {
		h := heading{Name: group.Name, Title: group.Title}
		scores[group.Name] = map[string]string{}
		for _, q := range group.Questions {
			h.Questions = append(h.Questions, question{ID: q.ID, Text: q.Text, Points: 1})
			scores[group.Name][q.ID] = map[models.QAAnswer]string{models.QAYes: "1", models.QANo: "0"}[q.Answer]
		}
		headings = append(headings, h)
	}
	return x.send(struct {
		Result map[string][]heading         `json:"result"`
		Scores map[string]map[string]string `json:"scores"`
	}{map[string][]heading{"questions": headings}, scores})
}

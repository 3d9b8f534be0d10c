package entries

import (
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/inspect"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// refusals word what a database will not take, with the reason to give for each field that is to blame.
var refusals = map[inspect.Kind]struct {
	status          int
	message, reason string
}{
	inspect.Unique:     {http.StatusConflict, "A value that must be unique is taken.", "This value is taken."},
	inspect.Reference:  {http.StatusBadRequest, "Something would refer to what does not exist.", "It refers to something that does not exist, or is still referred to."},
	inspect.NotNull:    {http.StatusBadRequest, "A required value is missing.", codec.ErrMissing.Error()},
	inspect.Check:      {http.StatusBadRequest, "A value is not allowed.", "This value is not allowed."},
	inspect.OutOfRange: {http.StatusBadRequest, "A value is too large to store.", "The value is too long, or out of range."},
	inspect.Misfit:     {http.StatusBadRequest, "A value is not of the form that is stored.", "The value is not of the form that is stored."},
}

// RefusalOfValue words a database's refusal. It returns nil for an error of no kind.
func RefusalOfValue(kind inspect.Kind, cause error) *core.Error {
	words, known := refusals[kind]
	if !known {
		return nil
	}
	return (&core.Error{Status: words.status, Message: words.message}).Because(cause)
}

// faultApart is what is wrong with a link whose composite key disagrees with its holder's.
const faultApart = "It belongs elsewhere: the two must agree in the part of their keys that they share."

// explainRefusal names the fields whose values a table would not take. It passes on other errors.
func explainRefusal(m *model.EntryType, err error) error {
	if apart, ok := errors.AsType[query.ApartError](err); ok {
		name := apart.Link.GoName
		if at := slices.IndexFunc(m.Fields, func(f *model.Field) bool { return f.Link == apart.Link }); at >= 0 {
			name = m.Fields[at].Life.Name()
		}
		return core.Invalid(name, faultApart)
	}
	refused, ok := errors.AsType[*query.RefusedError](err)
	if !ok {
		return err
	}
	refusal := RefusalOfValue(refused.Kind, err)
	isBlamedValue := func(f *model.Field) bool {
		return slices.ContainsFunc(refused.Blamed, func(b query.Blame) bool { return f.Column == b.Column })
	}
	for _, f := range m.Fields {
		at := slices.IndexFunc(refused.Blamed, func(b query.Blame) bool { return f.StoredIn() == b.Column })
		switch {
		case at < 0:
		case f.Link != nil && refused.Kind == inspect.Unique && slices.ContainsFunc(m.Fields, isBlamedValue): // it is only where the value is taken
		case refused.Blamed[at].Reason != nil:
			refusal.Faults = append(refusal.Faults, core.Fault{Name: f.Life.Name(), Reason: refused.Blamed[at].Reason.Error()})
		default:
			refusal.Faults = append(refusal.Faults, core.Fault{Name: f.Life.Name(), Reason: refusals[refused.Kind].reason})
		}
	}
	if refused.Kind == inspect.Unique {
		refusal.Message = fmt.Sprintf("Another %s has the same name or another value that must be unique.", m.Noun())
		if len(refused.Blamed) > 0 && !slices.ContainsFunc(refused.Blamed, func(b query.Blame) bool {
			return !slices.ContainsFunc(m.Table.Links, func(link *query.Link) bool { return link.Column == b.Column })
		}) {
			refusal.Message = fmt.Sprintf("There is such a %s already.", m.Noun())
		}
	} else if len(refusal.Faults) > 0 {
		refusal.Message = ""
	}
	return refusal
}

// stillInUse names the links that can hold an entry back. It asks about no row, so it tells of none that is hidden.
func stillInUse(api *model.API, m *model.EntryType) string {
	var links []string
	for _, other := range api.InOrder {
		for _, f := range other.Fields {
			if f.Link != nil && f.Target == m && !f.Link.GivesWay() {
				links = append(links, "the "+f.Life.Name()+" of some "+other.Noun())
			}
		}
	}
	message := "This " + m.Noun() + " is still in use."
	if api.Strict && links != nil { // an older program's clients may compare the text
		message += " It may be " + strings.Join(links, ", or ") + "."
	}
	return message
}

package changes

import (
	"context"
	"reflect"
	"strconv"
	"time"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/changelog"
	"github.com/gantry-ws/gantry/lazr/internal/compile"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/option"
)

// record is a change in an entry's history.
type record struct {
	ID     int64
	Kind   recordKind `lazr:"kind,filterable" doc:"What was done."`
	Date   time.Time  `lazr:"date,sortable,filterable" doc:"When it was done."`
	Actor  string     `lazr:"actor,filterable" example:"ada" doc:"The name of the account that did it. Empty if there was none, or it is deleted or hidden from you."`
	Fields []string   `lazr:"fields" example:"[\"title\"]" doc:"The fields that changed, of those that you may read."`
}

type recordKind string

func (recordKind) Choices() []lazr.Choice {
	return []lazr.Choice{{Token: string(changelog.Created), Title: "created"}, {Token: string(changelog.Changed), Title: "changed"}}
}

func declareHistory(api *lazr.API) {
	lazr.Entry[record](api, "change_record", "/+history/{ID}",
		lazr.Doc("Who created an entry or changed its fields, and when. It is found in that entry's history."),
		lazr.Source(func(context.Context) ([]*record, error) { return nil, nil }), // no collection lists them all
		option.New("changes.find", compile.OnEntry, func(d *compile.Declaration) { d.Find = findRecord }),
		// The rule is for the docs: a record is only ever made for a caller who may see it.
		lazr.Visible(lazr.FuncRule("those who may edit the entry that it is about", func(context.Context, lazr.Caller, *record) (bool, error) { return true, nil })),
	)
}

func historyField() *compile.Declaration {
	return &compile.Declaration{
		Place: compile.OnScoped, Name: "history", Doc: "Who has changed it lately, newest first.",
		Method: &model.Method{
			Receiver: reflect.TypeFor[any](), In: reflect.TypeFor[lazr.None](), Out: reflect.TypeFor[[]*record](),
			Call: func(ctx context.Context, entry, _ any) (any, error) { return historyOf(ctx, entry) },
		},
	}
}

func historyOf(ctx context.Context, entry any) ([]*record, error) {
	m, value, err := entries.StoredEntry(ctx, entry)
	if err != nil {
		return nil, err
	}
	deeds, err := logOf(ctx).History(ctx, m, value)
	if err != nil {
		return nil, err
	}
	return recordsOf(ctx, deeds)
}

func findRecord(ctx context.Context, values []string) (_ reflect.Value, found bool, _ error) {
	id, _ := strconv.ParseInt(values[0], 10, 64)
	if strconv.FormatInt(id, 10) != values[0] {
		return reflect.Value{}, false, nil
	}
	deed, found, err := logOf(ctx).Deed(ctx, id)
	if !found {
		return reflect.Value{}, false, err
	}
	records, err := recordsOf(ctx, []changelog.Deed{deed})
	if err != nil {
		return reflect.Value{}, false, err
	}
	return reflect.ValueOf(records[0]), true, nil
}

func recordsOf(ctx context.Context, deeds []changelog.Deed) (records []*record, err error) {
	names := map[int64]string{0: ""}
	for _, deed := range deeds {
		if _, known := names[deed.Account]; !known {
			if names[deed.Account], err = changelog.AccountName(ctx, deed.Account); err != nil {
				return nil, err
			}
		}
		records = append(records, &record{deed.ID, recordKind(deed.Kind), deed.Date, names[deed.Account], append([]string{}, deed.Fields...)})
	}
	return records, nil
}

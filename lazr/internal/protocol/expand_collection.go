package protocol

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"reflect"
	"slices"

	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// firstPages gives the first page of a scoped collection for each of some entries, in two queries.
func (e *encoder) firstPages(ctx context.Context, of expansion, m *model.EntryType, holders []reflect.Value) (pages [][]byte, err error) {
	f := of.link
	related, err := entries.FirstRelatedOf(ctx, f.Field, holders, defaultBatchSize)
	if err != nil {
		return nil, err
	}
	var wanted []reflect.Value
	for _, first := range related {
		wanted = append(wanted, first.Keys...)
	}
	shown, err := e.encodeEach(ctx, of, wanted)
	for i, first := range related {
		page := fmt.Appendf(nil, `{"start":0,"ws_start":0,"total_size":%d`, first.Total)
		if first.Total > len(first.Keys) {
			page = fmt.Appendf(page, `,"next_collection_link":"%s/%s?ws_start=%d&ws_size=%[3]d"`, e.appendLink(nil, m, holders[i]), f.Name, defaultBatchSize)
		}
		var members [][]byte
		for _, key := range first.Keys {
			if member := shown[f.Target.IdentityOf(key)]; member != nil {
				members = append(members, member)
			}
		}
		pages = append(pages, fmt.Appendf(page, `,"entries":[%s]}`, bytes.Join(members, []byte(","))))
	}
	return pages, err
}

// checkPageSentBack lets a PATCH or PUT hold an expanded collection, if that has the members that
// it was sent with. Any other change to a page would be lost.
func (t *task) checkPageSentBack(ctx context.Context, on entries.Target, f *model.FieldView, page map[string]any) error {
	refusal := faultf("You tried to modify a collection attribute.")
	if f.Writable {
		refusal = faultf("To change the members, send a list of their URLs.")
	}
	if hidden, err := entries.IsHidden(ctx, f.Field, on.Row); err != nil || hidden || f.Hops == nil {
		return cmp.Or(err, refusal)
	}
	listed, _ := entries.ListScoped(ctx, f.Field, on.Entry) // it calls no method
	rows, err := listed.ForSending().Rows(ctx, defaultBatchSize)
	sent, _ := page["entries"].([]any)
	if err != nil || !slices.EqualFunc(rows, sent, func(row query.Row, member any) bool {
		link, _ := linkIn(member).(string)
		return link == string(t.appendLink(nil, f.Target, row.Entry))
	}) {
		return cmp.Or(err, refusal)
	}
	return nil
}

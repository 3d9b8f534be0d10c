package query_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/shopspring/decimal"
	"github.com/stretchr/testify/require"
	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

// Cell has a composite key, and is at one end of each of bun's relations. N is only for the tests to tell rows by.
type Cell[K any] struct {
	bun.BaseModel `bun:"table:things,alias:cell"`

	X       K          `bun:",pk" lazr:"x,initial"`
	Y       K          `bun:",pk" lazr:"y,initial"`
	N       int        `lazr:"id,initial"`
	Note    string     `lazr:"note,writable,searchable"`
	Marks   []*Mark[K] `lazr:"marks,writable,filterable" bun:"m2m:markings,join:Cell=Mark"`
	Natives []*Mark[K] `lazr:"natives,filterable" bun:"rel:has-many,join:x=across,join:y=down"`
}

// Mark has a key of one part, and is at the other end.
type Mark[K any] struct {
	bun.BaseModel `bun:"table:marks,alias:mark"`

	Key          K   `bun:",pk" lazr:"key,initial"`
	N            int `lazr:"id,initial"`
	Across, Down *K
	Home         *Cell[K]   `lazr:"home,writable,filterable" bun:"rel:belongs-to,join:across=x,join:down=y"`
	Cells        []*Cell[K] `lazr:"cells,writable,filterable" bun:"m2m:markings,join:Mark=Cell"`
	MakerID      int64
	Maker        *accounts.Account `lazr:"maker,creator,filterable" bun:"rel:belongs-to"`
}

// Marking joins the two.
type Marking[K any] struct {
	bun.BaseModel `bun:"table:markings,alias:marking"`

	Across, Down, MarkKey K        `bun:",pk"`
	Cell                  *Cell[K] `bun:"rel:belongs-to,join:across=x,join:down=y"`
	Mark                  *Mark[K] `bun:"rel:belongs-to,join:mark_key=key"`
}

// keyed is a field of the sample whose type can be a key. It is tried in each of that field's columns.
type keyed struct {
	field     string
	app       func(column string) app.App
	low, high string // as in a path
}

func keyTypes() []keyed {
	const low, high = "00000000-0000-4000-8000-00000000000a", "12345678-1234-4234-8234-123456789012"
	return []keyed{
		{"TextZero", keyedApp[string], "007", "a?$1/é"},
		{"TextUUID", keyedApp[string], low, high},
		{"Prefixed", keyedApp[Prefixed], "a", "b"},
		{"Int64", keyedApp[int64], "0", "9007199254740993"},
		{"Uint32", keyedApp[uint32], "9", "4294967295"},
		{"UUID", keyedApp[uuid.UUID], low, high},
		{"Exact", keyedApp[decimal.Decimal], "10", "10.000000000000000000001"},
		{"Code", keyedApp[Code], "c-a", "c-b"},
		{"Addr", keyedApp[netip.Addr], "192.0.2.1", "2001:db8::1"},
		{"Enum", keyedApp[kit.State], "IN", "OUT"},
	}
}

func keyedApp[K any](column string) app.App {
	schema := strings.ReplaceAll(`CREATE TABLE things (x KEYTYPE, y KEYTYPE, n BIGINT, note {{text}}, PRIMARY KEY (x, y));
		CREATE TABLE marks (key KEYTYPE PRIMARY KEY, n BIGINT, across KEYTYPE, down KEYTYPE, maker_id BIGINT REFERENCES lazr_accounts,
			FOREIGN KEY (across, down) REFERENCES things);
		CREATE TABLE markings (across KEYTYPE, down KEYTYPE, mark_key KEYTYPE REFERENCES marks ON DELETE CASCADE, PRIMARY KEY (across, down, mark_key),
			FOREIGN KEY (across, down) REFERENCES things ON DELETE CASCADE);
		`, "KEYTYPE", columnType(column))
	return kit.OwnApp(schema+kit.TextIndexOf[Cell[K]]((*Marking[K])(nil)), func(api *lazr.API) {
		open := []lazr.Option{lazr.Visible(lazr.Anyone), lazr.Editable(lazr.SignedIn), lazr.Deletable()}
		lazr.Collection[Cell[K]](api, "things", lazr.Create("newThing", lazr.Allow(lazr.SignedIn)))
		lazr.Entry[Cell[K]](api, "thing", "/things/{x}/{y}", open...)
		lazr.Collection[Mark[K]](api, "marks", lazr.Create("newMark", lazr.Allow(lazr.SignedIn)))
		lazr.Entry[Mark[K]](api, "mark", "/marks/{key}", open...)
		lazr.Table[Marking[K]](api)
		accounts.Publish(api, lazr.Anyone)
	})
}

func TestEveryTypeOfKeyLeadsThroughEveryRelation(t *testing.T) {
	t.Parallel()
	all := samples()
	for _, k := range keyTypes() {
		for _, column := range all[slices.IndexFunc(all, func(s sampled) bool { return s.field == k.field })].columns {
			t.Run(k.field+" "+column, func(t *testing.T) {
				t.Parallel()
				lazrtest.Each(t, k.app(column), k.requireRelations)
			})
		}
	}
}

func (k keyed) requireRelations(t *testing.T, s *lazrtest.Server) {
	client, root := s.As("someone"), s.URL+"/1.0"
	at := func(method, link string, body any, status int) string {
		t.Helper()
		link, query, _ := strings.Cut(link, "?")
		request := client.Request(method, "").WithURL(link).WithQueryString(query)
		if body != nil {
			request.WithJSON(body)
		}
		answer := request.Expect()
		require.Equal(t, status, kit.StatusOf(answer), "%s %s?%s: %s", method, link, query, answer.Body().Raw())
		return answer.Body().Raw()
	}
	type batch struct{ Entries []struct{ ID int } }
	idsIn := func(b batch) (ids []int) {
		for _, entry := range b.Entries {
			ids = append(ids, entry.ID)
		}
		return ids
	}
	get := func(link string, into any) {
		t.Helper()
		require.NoError(t, json.Unmarshal([]byte(at(http.MethodGet, link, nil, http.StatusOK)), into))
	}
	lists := func(link string, want ...int) {
		t.Helper()
		var b batch
		get(link, &b)
		require.Equal(t, want, idsIn(b), link)
	}
	create := func(collection string, fields kit.Object, key ...string) string {
		t.Helper()
		link := root + collection
		for _, part := range key {
			link += "/" + url.PathEscape(part)
		}
		at(http.MethodPost, root+collection, fields, http.StatusCreated)
		at(http.MethodPost, root+collection, fields, http.StatusConflict)
		var stored map[string]json.RawMessage
		get(link, &stored)
		for name, value := range fields {
			require.Equal(t, fmt.Sprint(value), fmt.Sprint(exactJSON(t, stored[name])), name)
		}
		return link
	}
	value := func(text string) any {
		switch k.field {
		case "Int64", "Uint32":
			return json.Number(text)
		case "Enum":
			return titles[kit.State(text)]
		}
		return text
	}

	// Each part of a cell's key is shared with another cell, and they are made out of order.
	cell, mark := map[int]string{}, map[int]string{}
	parts := []string{k.low, k.high}
	for _, n := range []int{4, 2, 1, 3} {
		x, y := parts[(n-1)/2], parts[(n-1)%2]
		cell[n] = create("/things", kit.Object{"x": value(x), "y": value(y), "id": n, "note": "old"}, x, y)
	}
	for _, n := range []int{2, 1} {
		mark[n] = create("/marks", kit.Object{"key": value(parts[n-1]), "id": n}, parts[n-1])
	}
	require.Equal(t, []int{1, 2, 3, 4}, kit.Walk(t, s, ""))

	at(http.MethodPatch, cell[2], kit.Object{"note": "fresh", "marks": []string{mark[2], mark[1]}}, kit.ContentReturned)
	at(http.MethodPatch, mark[2], kit.Object{"home": cell[3], "cells": []string{cell[2], cell[3], cell[4]}}, kit.ContentReturned)
	at(http.MethodPatch, mark[1], kit.Object{"home": cell[1]}, kit.ContentReturned)
	at(http.MethodPost, cell[1]+"/+op/addToMarks", kit.Object{"member": mark[1]}, http.StatusOK)
	at(http.MethodPost, mark[2]+"/+op/removeFromCells", kit.Object{"member": cell[4]}, http.StatusOK)
	lists(root+"/things?ws.search=fresh", 2)
	lists(root+"/things?ws.search=old", 1, 3, 4)
	lists(cell[2]+"/marks", 1, 2)
	lists(cell[4] + "/marks")
	lists(mark[1]+"/cells", 1, 2)
	lists(mark[2]+"/cells", 2, 3)
	lists(cell[1]+"/natives", 1)
	lists(cell[2] + "/natives")
	lists(mark[2]+"/home/natives", 2)
	for query, want := range map[string][]int{
		"things?ws.filter.marks=" + url.QueryEscape(mark[2]):      {2, 3},
		"things?ws.filter.marks.not=" + url.QueryEscape(mark[1]):  {3, 4},
		"things?ws.filter.marks.maker=/~someone":                  {1, 2, 3},
		"things?ws.filter.marks=null":                             {4},
		"things?ws.filter.natives=" + url.QueryEscape(mark[2]):    {3},
		"things?ws.filter.marks.home=" + url.QueryEscape(cell[1]): {1, 2},
		"marks?ws.filter.cells=" + url.QueryEscape(cell[3]):       {2},
		"marks?ws.filter.home=" + url.QueryEscape(cell[1]):        {1},
	} {
		lists(root+"/"+query, want...)
	}
	var cells struct {
		Entries []struct{ Marks, Natives batch }
	}
	var marks struct {
		Entries []struct {
			Cells batch
			Home  struct{ ID int }
		}
	}
	get(root+"/things?ws.expand=marks,natives", &cells)
	get(root+"/marks?ws.expand=cells,home", &marks)
	require.Equal(t, "{[{{[{1}]} {[{1}]}} {{[{1} {2}]} {[]}} {{[{2}]} {[{2}]}} {{[]} {[]}}]}", fmt.Sprint(cells))
	require.Equal(t, "{[{{[{1} {2}]} {1}} {{[{2} {3}]} {3}}]}", fmt.Sprint(marks))

	at(http.MethodPatch, cell[2], kit.Object{"marks": []string{mark[2]}}, kit.ContentReturned)
	lists(mark[1]+"/cells", 1)
	at(http.MethodDelete, cell[3], nil, http.StatusConflict)
	at(http.MethodPatch, mark[2], kit.Object{"home": nil}, kit.ContentReturned)
	at(http.MethodDelete, cell[3], nil, http.StatusOK)
	at(http.MethodGet, cell[3], nil, http.StatusNotFound)
	lists(mark[2]+"/cells", 2)
	lists(root+"/things", 1, 2, 4)
}

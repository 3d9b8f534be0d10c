package main

import (
	"context"
	"database/sql"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"strconv"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect"
)

const pageSize = 75

// CharmPath is exported because Huma reads the tags of only such embedded structs.
type CharmPath struct {
	Owner  string `path:"owner"`
	Series string `path:"series"`
	Name   string `path:"name"`
}

type charmOutput struct {
	ETag string `header:"ETag"`
	Body charmBody
}

func selectCharms(db bun.IDB, into any) *bun.SelectQuery {
	return db.NewSelect().Model(into).Relation("Owner").Relation("Reviewer")
}

func (p CharmPath) find(ctx context.Context, db bun.IDB) (*charm, error) {
	found := new(charm)
	err := selectCharms(db, found).Where("owner.name = ? AND series = ? AND charm.name = ?", strings.TrimPrefix(p.Owner, "~"), p.Series, p.Name).Scan(ctx)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, huma.Error404NotFound("No such charm.")
	}
	return found, err
}

func outputOf(ctx context.Context, c *charm, err error) (*charmOutput, error) {
	if err != nil {
		return nil, err
	}
	body := c.body(callerOf(ctx).root)
	return &charmOutput{body.ETag, body}, nil
}

func (h handlers) get(ctx context.Context, in *CharmPath) (*charmOutput, error) {
	found, err := in.find(ctx, h.readers)
	return outputOf(ctx, found, err)
}

type listInput struct {
	Start int    `query:"ws_start" minimum:"0"`
	Size  int    `query:"ws_size" minimum:"1" maximum:"300" default:"75"`
	Memo  string `query:"memo"`
}

type pageBody struct {
	Start    int         `json:"start"`
	WSStart  int         `json:"ws_start"`
	Total    int         `json:"total_size"`
	TypeLink string      `json:"resource_type_link"`
	Next     string      `json:"next_collection_link,omitempty"`
	Previous string      `json:"prev_collection_link,omitempty"`
	Entries  []charmBody `json:"entries"`
}

// list seeks by key, with a memo in Gantry's form, and counts beside that.
func (h handlers) list(ctx context.Context, in *listInput) (*struct{ Body pageBody }, error) {
	var after int64
	if memo, _ := base64.RawURLEncoding.DecodeString(in.Memo); in.Memo != "" && json.Unmarshal(memo, &[]any{new(string), &after}) != nil {
		return nil, huma.Error400BadRequest("The memo is not valid.")
	}
	var charms []charm
	if err := selectCharms(h.readers, &charms).Where("charm.id > ?", after).Order("charm.id").Limit(int64(in.Size) + 1).Scan(ctx); err != nil {
		return nil, err
	}
	total, err := h.readers.NewSelect().Table("charms").Count(ctx)
	root := callerOf(ctx).root
	page := pageBody{Start: in.Start, WSStart: in.Start, Total: int(total), TypeLink: root + "#charms", Entries: make([]charmBody, min(in.Size, len(charms)))}
	for i := range page.Entries {
		page.Entries[i] = charms[i].body(root)
	}
	link := func(start int) string { return fmt.Sprintf("%scharms?ws_start=%d&ws_size=%d", root, start, in.Size) }
	if next := in.Start + in.Size; len(charms) > in.Size {
		order := strconv.FormatUint(uint64(crc32.ChecksumIEEE([]byte(` ORDER BY "charm"."id"`))), 36)
		page.Next = link(next) + "&memo=" + base64.RawURLEncoding.EncodeToString(fmt.Appendf(nil, `["%d.%s",%d]`, next, order, charms[in.Size-1].ID))
	}
	if in.Start > 0 {
		page.Previous = link(max(0, in.Start-in.Size))
	}
	return &struct{ Body pageBody }{page}, err
}

type patchInput struct {
	CharmPath
	Body struct {
		Summary string `json:"summary" maxLength:"500"`
	}
}

func (h handlers) patch(ctx context.Context, in *patchInput) (*charmOutput, error) {
	var edited *charm
	err := h.writer.RunInTx(ctx, nil, func(ctx context.Context, tx bun.Tx) (err error) {
		if edited, err = in.find(ctx, tx); err != nil {
			return err
		}
		if err := requireEditor(ctx, tx, edited); err != nil {
			return err
		}
		edited.Summary = in.Body.Summary
		if _, err := tx.NewUpdate().Model(edited).Column("summary").WherePK().Exec(ctx); err != nil {
			return err
		}
		// Like Gantry, it indexes only the field that changed.
		_, err = tx.ExecContext(ctx, `INSERT INTO lazr_search_charms (key1, field, body) VALUES (?, 'summary', ?)
			ON CONFLICT (key1, field) DO UPDATE SET body = excluded.body WHERE lazr_search_charms.body <> excluded.body`, edited.ID, folded(edited.Summary))
		if err == nil {
			err = logChange(ctx, tx, edited)
		}
		return err
	})
	return outputOf(ctx, edited, err)
}

// logChange writes the row that Gantry's change log does for an edited summary.
func logChange(ctx context.Context, tx bun.Tx, c *charm) error {
	position := bun.Safe("(SELECT max(position) + 1 FROM lazr_changes)")
	if tx.Dialect().Name() == dialect.PG {
		position = "NULL"
	}
	detail := fmt.Sprintf(`{"path":"~%s/+charm/%s/%s","through":[{"Type":"person","Key":"[\"i%d\"]"}],"fields":[{"name":"summary"}],"after":{}}`, c.Owner.Name, c.Series, c.Name, c.OwnerID)
	_, err := tx.ExecContext(ctx, "INSERT INTO lazr_changes (position, micros, type, entry_key, kind, account_id, detail) VALUES (?, ?, 'charm', ?, 'changed', ?, ?)",
		position, time.Now().UnixMicro(), fmt.Sprintf(`["i%d"]`, c.ID), callerOf(ctx).ID, detail)
	return err
}

// requireEditor is the catalog's rule: the owner, an owning team's members, and administrators.
func requireEditor(ctx context.Context, tx bun.Tx, c *charm) (err error) {
	who := callerOf(ctx)
	allowed := who.Admin || c.Owner.Name == who.Name
	if !allowed {
		allowed, err = tx.NewSelect().Table("memberships").Join("JOIN people ON people.id = member_id").
			Where("team_id = ? AND account_id = ? AND status IN ('APPROVED', 'ADMIN')", c.OwnerID, who.ID).Exists(ctx)
	}
	if err == nil && (!allowed || !strings.HasPrefix(who.Level, "WRITE")) {
		return huma.Error403Forbidden("You may not change this charm.")
	}
	return err
}

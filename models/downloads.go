package models

import (
	"context"
	"time"

	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
)

// recent is how far back downloads and commits count as recent.
const recent = 30 * 24 * time.Hour

// downloaded is a row on a day.
type downloaded struct {
	table table
	id    int64
	day   string
}

// downloadTally adds to a row's total and to its count for the day.
var downloadTally = lazr.NewTally("downloads", func(ctx context.Context, d downloaded, count int64) error {
	if _, err := lazr.DB(ctx).ExecContext(ctx, "UPDATE ? SET downloads = downloads + ? WHERE id = ?", bun.Ident(d.table), count, d.id); err != nil {
		return err
	}
	_, err := lazr.DB(ctx).ExecContext(ctx, `INSERT INTO ?0 SELECT id, ?1, ?4 FROM ?2 WHERE id = ?3
		ON CONFLICT (item_id, day) DO UPDATE SET downloads = ?0.downloads + ?4`,
		bun.Ident(d.table+"_downloads"), d.day, bun.Ident(d.table), d.id, count)
	return err
})

func (t table) countDownload(ctx context.Context, id int64) error {
	return downloadTally.Count(ctx, downloaded{t, id, now().Format(time.DateOnly)})
}

// recentDownloads counts, by id, the downloads of some rows over the last 30 days.
func (t table) recentDownloads(ctx context.Context, ids []int64) (map[int64]int, error) {
	var rows []struct {
		ItemID int64
		Total  int
	}
	err := lazr.DB(ctx).NewRaw("SELECT item_id, CAST(sum(downloads) AS BIGINT) AS total FROM ? WHERE item_id IN (?) AND day > ? GROUP BY item_id",
		bun.Ident(t+"_downloads"), bun.List(ids), now().Add(-recent).Format(time.DateOnly)).Scan(ctx, &rows)
	totals := map[int64]int{}
	for _, row := range rows {
		totals[row.ItemID] = row.Total
	}
	return totals, err
}

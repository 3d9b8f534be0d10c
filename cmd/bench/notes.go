package main

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
)

// compareNotes sets the starter beside PocketBase.
func (o options) compareNotes(ctx context.Context) error {
	binary, err := o.starter(ctx)
	if err != nil {
		return err
	}
	dataSet, err := o.dataSet(fmt.Sprint("notes-", o.rows), func(folder string) error {
		return errors.Join(o.starterIn(binary, folder).fillStarter(ctx), o.fillPocketBase(filepath.Join(folder, pocketBaseRole)))
	})
	if err != nil {
		return err
	}
	return o.withCopy(ctx, dataSet, func(folder string) error {
		ours, err := o.starterIn(binary, folder).serveStarter(ctx)
		if err != nil {
			return err
		}
		defer ours.stop()
		theirs, err := o.startPocketBase(ctx, filepath.Join(folder, pocketBaseRole))
		if err != nil {
			return err
		}
		defer theirs.stop()
		if err := o.checkNotes(ctx, ours, theirs); err != nil {
			return err
		}
		return o.playNotes(ctx, ours, theirs)
	})
}

// noteLoads are the same for both servers.
type noteLoads struct{ entry, page, patch, create, mixed, mixedCreate load }

func (s noteServer) loads(rows int) noteLoads {
	var visible, own []string
	for note := 1; note <= rows; note++ {
		if isOwn(note) {
			own = append(own, s.pathOf(note))
		}
		if isOwn(note) || isShared(note) {
			visible = append(visible, s.pathOf(note))
		}
	}
	page, edits := s.reading(s.page), patches("text", own)
	return noteLoads{s.reading(visible...), page, s.writing(edits), s.writing(s.creates), page.mixedWith(edits), page.mixedWith(s.creates)}
}

func (o options) playNotes(ctx context.Context, gantry, pocketBase noteServer) error {
	const withPatches, withCreates = "Pages, with a PATCH in ten requests", "Pages, with a create in ten requests"
	ours, theirs := gantry.loads(o.rows), pocketBase.loads(o.rows)
	o.printHeading(fmt.Sprintf("The starter, with %s notes", withCommas(o.rows)))
	shareOfPages := func(mixed, alone speed) string {
		mixed.perSecond *= 1 - 1.0/mixedEvery
		return share(mixed, alone)
	}
	if err := o.print(ctx, table{ours: "Gantry", theirs: "Pages alone", ratio: "Pages served, of those alone", compare: shareOfPages},
		row{"mixed", withPatches, ours.mixed, ours.page},
		row{"mixed-create", withCreates, ours.mixedCreate, ours.page},
	); err != nil {
		return err
	}
	// Creating comes last, since it leaves the tables of different sizes.
	if err := o.print(ctx, table{ours: "Gantry", theirs: "PocketBase", ratio: "Times PocketBase", compare: timesAsFast},
		row{"entry", "One entry", ours.entry, theirs.entry},
		row{"page", "First page of 75", ours.page, theirs.page},
		row{"patch", "PATCH", ours.patch, theirs.patch},
		row{"mixed", withPatches, ours.mixed, theirs.mixed},
		row{"create", "Create", ours.create, theirs.create},
	); err != nil {
		return err
	}
	printPeakMemory(gantry.server, pocketBase.server)
	return nil
}

package disclosure

import (
	"slices"

	"svypipe/internal/kernel"
	"svypipe/pipeline/sampling"
	"svypipe/pipeline/stage"
)

// This file finds the table's rows among those of another stage.

// rowsOf gives each row of some data its place among the table's, or -1. It returns nil if none can be found.
func (t *Table) rowsOf(other *stage.Data) []int32 {
	rows := t.sameRows(other)
	if rows == nil || t.earlier == nil {
		return rows
	}
	return kernel.Follow(rows, t.earlier)
}

// sameRows is [Table.rowsOf] within each period.
func (t *Table) sameRows(other *stage.Data) []int32 {
	own := t.Data
	if other.Units == own.Units {
		return kernel.Sequence(own.Frame.Rows())
	}
	if own.File == nil || other.File == nil || own.Origin != other.Origin {
		return stackedRows(own.Units, other.Units)
	}
	ownRows, otherRows := fileRows(own), fileRows(other)
	place := slices.Repeat([]int32{-1}, int(max(slices.Max(ownRows), slices.Max(otherRows)))+1)
	for row, inFile := range ownRows {
		place[inFile] = int32(row)
	}
	return kernel.Follow(otherRows, place)
}

func fileRows(d *stage.Data) []int32 {
	if d.FileRow == nil {
		return kernel.Sequence(d.Frame.Rows())
	}
	return d.FileRow
}

// stackedRows is [Table.sameRows] by the weighted samples that both sides have, alone or in a stack.
func stackedRows(own, other *sampling.Units) []int32 {
	firstRow, rows := map[*sampling.Units]int32{}, 0
	for _, sample := range samplesOf(own) {
		firstRow[sample] = int32(rows)
		rows += sample.ID.Len()
	}
	var places []int32
	shared := false
	for _, sample := range samplesOf(other) {
		first, found := firstRow[sample]
		shared = shared || found
		for row := range int32(sample.ID.Len()) {
			if found {
				places = append(places, first+row)
			} else {
				places = append(places, -1)
			}
		}
	}
	if !shared {
		return nil
	}
	return places
}

// samplesOf lists the parts of a stack, and those of a stack within it, in the order of their rows.
// Any other rows are one sample.
func samplesOf(units *sampling.Units) (samples []*sampling.Units) {
	if units.Parts == nil {
		return []*sampling.Units{units}
	}
	for _, part := range units.Parts {
		samples = append(samples, samplesOf(part)...)
	}
	return samples
}

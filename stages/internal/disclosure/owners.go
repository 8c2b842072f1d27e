package disclosure

import (
	"slices"

	"svypipe/internal/kernel"
	"svypipe/pipeline/sampling"
)

// Overlooked returns a cell that is shown only because, for want of `unit`, several rows of one sampled unit each count
// as a unit, as the shops of one enterprise would. It returns -1 if there is none.
func (p *Pattern) Overlooked(rules *Rules) int {
	if rules.Unit.Given() {
		return -1
	}
	pooled := *p.table
	pooled.Units = holders(p.table.Data.Units)
	if pooled.Units == nil {
		return -1
	}
	for cell, verdict := range pooled.judge(rules).Verdicts {
		if verdict.Withheld && !p.Verdicts[cell].Withheld {
			return cell
		}
	}
	return -1
}

// holders numbers the larger units that some rows belong to: their parents, or their clusters that were sure to be
// sampled whole. A cluster that was drawn is more often an area than anybody's own. It returns nil if there are none.
func holders(units *sampling.Units) []int32 {
	layout := units.Design.Layout
	rows, _ := units.RowsIn(units.Design.Units)
	if !layout.Clustered {
		return rows
	}
	if rows == nil {
		rows = kernel.Sequence(units.ID.Len())
	}
	found := slices.Clone(rows)
	clusters := layout.Tiers[0].Unit
	for row, fraction := range layout.RowFractions(rows) {
		if fraction >= 1 {
			found[row] = int32(len(clusters)) + clusters[rows[row]]
		}
	}
	return found
}

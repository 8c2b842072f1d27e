package disclosure

import (
	"cmp"
	"context"
	"slices"
)

// fewest returns the secondary cells.
func (p *Pattern) fewest(ctx context.Context, puzzles []*puzzle) ([]int32, error) {
	var open []*puzzle
	for _, whole := range puzzles {
		watched, err := whole.atRisk(ctx, p.published(whole))
		if err != nil {
			return nil, err
		}
		if watched.secrets != nil || watched.pools != nil {
			open = append(open, watched)
		}
	}
	return choose(ctx, open, p.order())
}

// order lists the safe cells as they are offered: margins first, and then from the largest down. Sizes are compared to
// seven digits and ties go by the table's order, so the order of the rows, which moves a sum's last bits, plays no part.
func (p *Pattern) order() []int32 {
	var order []int32
	for cell, verdict := range p.Verdicts {
		if !verdict.Withheld {
			order = append(order, int32(cell))
		}
	}
	columns := p.table.Columns
	slices.SortStableFunc(order, func(a, b int32) int {
		return cmp.Or(cmp.Compare(columns[a], columns[b]), cmp.Compare(float32(p.sizes[b]), float32(p.sizes[a])))
	})
	return order
}

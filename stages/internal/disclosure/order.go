package disclosure

import (
	"cmp"
	"context"
	"slices"

	"svypipe/internal/kernel"
)

// retryWork bounds the steps that are spent on looking for fewer cells, to a fraction of a second.
const retryWork = 3e7

// fewest returns the secondary cells.
//
// A search withholds whichever cell comes last of those that would give a secret away, and so may shield each secret by
// itself where one cell would do for several. So each withheld cell in turn is offered before the others of its kind,
// and that order stays if it withholds fewer cells, and no more margins. The least number is a problem in integer
// programming, which this does not solve.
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
	order := p.order()
	best, work, err := choose(ctx, open, order)
	if err != nil {
		return nil, err
	}
	retries := retryWork / (work + 1)
	for _, cell := range best {
		if retries == 0 {
			break
		}
		if !slices.Contains(best, cell) {
			continue
		}
		retries--
		promoted := p.promote(order, cell)
		withheld, _, err := choose(ctx, open, promoted)
		if err != nil {
			return nil, err
		}
		if len(withheld) < len(best) && p.margins(withheld) <= p.margins(best) {
			best, order = withheld, promoted
		}
	}
	return best, nil
}

// promote returns an order with one cell moved before all others that have as many columns.
func (p *Pattern) promote(order []int32, cell int32) []int32 {
	columns := p.table.Columns
	others := slices.DeleteFunc(slices.Clone(order), func(other int32) bool { return other == cell })
	first, _ := slices.BinarySearchFunc(others, columns[cell], func(other int32, own int) int {
		return cmp.Compare(columns[other], own)
	})
	return slices.Insert(others, first, cell)
}

// margins counts those among some cells.
func (p *Pattern) margins(cells []int32) (count int) {
	finest := slices.Max(p.table.Columns)
	for _, cell := range cells {
		count += kernel.Bit(p.table.Columns[cell] < finest)
	}
	return count
}

// order lists the safe cells as they are offered: margins first, and then from the largest down. Sizes are compared to
// seven digits and ties go by the table's order, so the rows' order, which moves a sum's last bits, plays no part.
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

// atRisk returns the puzzle with only the secrets and readers that the search has to watch. Suppose that every safe
// cell were published. A secret that nobody could then work out is safe under any pattern. And an insider that would
// learn nothing, and whose own cells would not follow from each other, adds nothing to what the public can do.
func (p *puzzle) atRisk(ctx context.Context, safe [][]int32) (*puzzle, error) {
	moved, err := p.moved(ctx, safe)
	if err != nil {
		return nil, err
	}
	isOpen := func(cell int32) bool { return isZero(moved[cell]) }
	watched := *p
	watched.readers = []reader{{}}
	secrets := newSet(len(p.cells))
	for _, r := range p.readers {
		unseen, rank := r.unseen(moved)
		matters := rank < r.rank()
		for _, cell := range p.secrets {
			if auditField.dot(unseen, moved[cell]) == 0 && !r.owns(p.cells[cell]) {
				secrets.add(cell)
				matters = matters || r.cells != nil && !isOpen(cell)
			}
		}
		if matters {
			watched.readers = append(watched.readers, r)
		}
	}
	watched.secrets = secrets.items
	return &watched, nil
}

package disclosure

import (
	"errors"
	"fmt"
	"slices"
)

// This file turns a table and its unsafe cells into puzzles.

// The limits hold only where some cells overlap, as margins do.
const (
	maxCells  = 50_000
	maxUnsafe = 20_000
	// maxAlone is the most finest cells that one unit may have to itself.
	maxAlone = 200
	// maxWork ends a search after a minute or so. A table that crosses four or more columns may come near it.
	maxWork int64 = 6e9
)

const fewerCells = "use fewer or coarser columns, or list only the crossings that you need under `groupings`"

var errTangled = errors.New("the table's margins cross in too many ways for `confidential`; " + fewerCells)

// owners returns the owner of each part, in all data sets together, among the rows that contribute to a sum and
// among all that have a weight.
func (t *Table) owners(name string) (contributing, present []int32) {
	contributing = slices.Repeat([]int32{nobody}, t.Parts)
	present = slices.Clone(contributing)
	for _, sum := range t.Sums {
		if sum.Name != name {
			continue
		}
		for row, part := range sum.Part {
			if part < 0 || sum.Weight[row] == 0 {
				continue
			}
			present[part] = joinOwners(present[part], t.Units[row])
			if valueAt(sum.Values, row) != 0 {
				contributing[part] = joinOwners(contributing[part], t.Units[row])
			}
		}
	}
	return contributing, present
}

// puzzles returns one for each sum whose cells overlap. Sums that are zero in the same parts share theirs.
func (p *Pattern) puzzles() ([]*puzzle, error) {
	t, unsafe := p.table, p.primary()
	var all []*puzzle
	for _, sum := range t.distinctSums() {
		contributing, present := t.owners(sum.Name)
		own, givens := newPuzzle(t.Cells, contributing, unsafe), p.givens(sum)
		shared := own.shared(givens)
		if own.secrets == nil || !slices.Contains(shared, true) {
			continue
		}
		if err := own.checkSize(); err != nil {
			return nil, err
		}
		same := slices.IndexFunc(all, func(other *puzzle) bool {
			return slices.EqualFunc(other.cells[:other.ofTable], own.cells, slices.Equal)
		})
		if same >= 0 {
			own = all[same]
		} else {
			all = append(all, own)
		}
		// A unit may or may not know that the others in its cell have nothing.
		own.addInsiders(own.alone(contributing, shared))
		own.addInsiders(own.alone(present, shared))
		if own.width() > maxAlone+1 {
			return nil, fmt.Errorf("one unit is alone in %d domains, over the limit of %d for `confidential`; "+
				"use fewer or coarser columns", own.width()-1, maxAlone)
		}
		p.addPools(own, sum, contributing, slices.Concat(own.cells[:own.ofTable], givens))
		for _, parts := range givens {
			own.givens = append(own.givens, own.addCell(parts))
		}
	}
	for _, one := range all {
		one.givens = one.bearableGivens()
	}
	return all, nil
}

// givens returns the sums over whole parts that are published elsewhere.
func (p *Pattern) givens(sum Sum) (all [][]int32) {
	if p.guarded(sum) == nil {
		return nil
	}
	for _, m := range p.table.matches(sum, p.table.Given) {
		for _, exact := range m.exact {
			all = append(all, exact.unions(sum, p.table.Parts)...)
		}
	}
	return all
}

func (p *puzzle) checkSize() error {
	cells := 0
	for _, parts := range p.cells {
		if len(parts) > 0 {
			cells++
		}
	}
	switch {
	case cells > maxCells:
		return fmt.Errorf("the table has %d domains that are not zero, over the limit of %d for `confidential`; %s",
			cells, maxCells, fewerCells)
	case len(p.secrets) > maxUnsafe:
		return fmt.Errorf("%d domains break a rule, over the limit of %d for `confidential`; %s",
			len(p.secrets), maxUnsafe, fewerCells)
	}
	return nil
}

// addPools protects two kinds of sums. That of cells which one unit has to itself is that unit's figure too.
// And a reader knows that a withheld count is at least 1, so three that add up to 3 are each 1.
func (p *Pattern) addPools(to *puzzle, sum Sum, owners []int32, margins [][]int32) {
	t := p.table
	lone := slices.Repeat([]int32{nobody}, t.Parts)
	ones := slices.Clone(lone)
	counts := make([]float64, t.Parts)
	for row, part := range sum.Part {
		if part >= 0 {
			counts[part] += sum.Weight[row]
		}
	}
	for cell, parts := range to.cells[:to.ofTable] {
		if len(parts) != 1 || !p.unsafe[sum.Name][cell] {
			continue
		}
		lone[parts[0]] = owners[parts[0]]
		if sum.Shown && counts[parts[0]] == 1 {
			ones[parts[0]] = 0
		}
	}
	to.addPools(lone, margins)
	to.addPools(ones, margins)
}

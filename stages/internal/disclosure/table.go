package disclosure

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
)

// Table is the cells of a table, with the rows behind them.
type Table struct {
	Parts int
	// Cells lists the parts of each cell, in order. Columns gives the number of columns that each is a level of,
	// which is less for a margin.
	Cells   [][]int32
	Columns []int
	// Units gives each row's unit, as a number from 0.
	Units []int32
	// Sums has each sum, once for each completed data set.
	Sums []Sum
}

// Sum is something that a table adds up, in one completed data set.
type Sum struct {
	// Name is the same in every data set, and tells the sum from others.
	Name string
	// Part gives each row's part, or -1 if the sum leaves the row out. Rows of weight 0 are left out anyway.
	Part           []int32
	Weight, Values []float64
	// Count says that it is a count that the table shows.
	Count bool
}

// counted returns Part, with -1 for the rows that contribute nothing.
func (s Sum) counted() []int32 {
	part := slices.Clone(s.Part)
	for row := range part {
		if s.Weight[row] == 0 || s.Values[row] == 0 {
			part[row] = -1
		}
	}
	return part
}

// Verdict is what becomes of a cell.
type Verdict struct {
	Withheld bool
	// Rule is the key of a rule that it breaks, or "" if it is safe. Sum names what it breaks that for.
	Rule, Sum string
	// Leader is a row of the unit that contributes most to that sum, or else to the first that is not zero.
	Leader int32
}

// Kind says why a cell is withheld.
func (v *Verdict) Kind() string {
	if v.Rule == "" {
		return "secondary"
	}
	return "primary"
}

// Pattern is a table's verdicts, with what they were reached from.
type Pattern struct {
	Verdicts []Verdict
	table    *Table
	// unsafe marks the cells that break a rule for each sum, by its name.
	unsafe map[string][]bool
	// sizes has each cell's share of the largest cell, added over the sums.
	sizes []float64
}

// The limits keep the search to seconds. They hold only where some cells overlap, as margins do.
const (
	MaxCells  = 50_000
	MaxUnsafe = 20_000
	// MaxAlone is the most finest cells that one unit may have to itself.
	MaxAlone = 200
)

var errUnsound = errors.New("the check of the suppressed cells failed, so nothing is written; " +
	"this is a fault of svypipe, so please report it")

// Protect judges each cell by the rules, and withholds enough others that no unsafe one can be worked out.
func (t *Table) Protect(ctx context.Context, rules *Rules) (*Pattern, error) {
	p := t.judge(rules)
	if !t.overlaps() || !slices.Contains(p.withheld(), true) {
		return p, nil
	}
	puzzles, err := p.puzzles()
	if err != nil {
		return nil, err
	}
	secondary, err := p.fewest(ctx, puzzles)
	if err != nil {
		return nil, err
	}
	for _, cell := range secondary {
		p.Verdicts[cell].Withheld = true
	}
	for _, puzzle := range puzzles {
		leak, err := puzzle.audit(ctx, p.published(puzzle))
		if err != nil || leak != nil {
			return nil, cmp.Or(err, errUnsound)
		}
	}
	return p, nil
}

// judge is the primary suppression.
func (t *Table) judge(rules *Rules) *Pattern {
	cells := len(t.Cells)
	p := &Pattern{
		Verdicts: slices.Repeat([]Verdict{{Leader: -1}}, cells),
		table:    t, unsafe: map[string][]bool{}, sizes: make([]float64, cells),
	}
	totals := make([]float64, cells)
	for _, sum := range t.Sums {
		if p.unsafe[sum.Name] == nil {
			p.unsafe[sum.Name] = make([]bool, cells)
		}
		tally := t.newTally(sum, rules.ranked())
		for cell, parts := range t.Cells {
			c, verdict := tally.of(parts), &p.Verdicts[cell]
			totals[cell] = c.total
			if c.count > 0 && verdict.Leader < 0 {
				verdict.Leader = c.leader
			}
			rule := rules.broken(c)
			if rule == "" {
				continue
			}
			p.unsafe[sum.Name][cell] = true
			if !verdict.Withheld {
				*verdict = Verdict{Withheld: true, Rule: rule, Sum: sum.Name, Leader: c.leader}
			}
		}
		largest := cmp.Or(slices.Max(totals), 1)
		for cell, total := range totals {
			p.sizes[cell] += total / largest
		}
	}
	return p
}

// overlaps reports whether some part is in two cells. Otherwise no cell tells anything of another.
func (t *Table) overlaps() bool {
	seen := newSet(t.Parts)
	isRepeated := func(part int32) bool { return !seen.add(part) }
	return slices.ContainsFunc(t.Cells, func(parts []int32) bool { return slices.ContainsFunc(parts, isRepeated) })
}

func (p *Pattern) withheld() []bool {
	withheld := make([]bool, len(p.Verdicts))
	for cell, verdict := range p.Verdicts {
		withheld[cell] = verdict.Withheld
	}
	return withheld
}

// published returns a puzzle's equations.
func (p *Pattern) published(of *puzzle) (cells [][]int32) {
	for cell, verdict := range p.Verdicts {
		if !verdict.Withheld {
			cells = append(cells, of.cells[cell])
		}
	}
	return cells
}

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
			if sum.Values[row] != 0 {
				contributing[part] = joinOwners(contributing[part], t.Units[row])
			}
		}
	}
	return contributing, present
}

// puzzles returns one for each sum. Sums that are zero in the same parts share theirs.
func (p *Pattern) puzzles() ([]*puzzle, error) {
	t, unsafe := p.table, p.withheld()
	var all []*puzzle
	for i, sum := range t.Sums {
		if slices.ContainsFunc(t.Sums[:i], func(other Sum) bool { return other.Name == sum.Name }) {
			continue
		}
		contributing, present := t.owners(sum.Name)
		own := newPuzzle(t.Cells, contributing, unsafe)
		if err := p.checkSize(own); err != nil {
			return nil, err
		}
		same := slices.IndexFunc(all, func(other *puzzle) bool {
			return slices.EqualFunc(other.cells[:len(t.Cells)], own.cells, slices.Equal)
		})
		if same >= 0 {
			own = all[same]
		} else {
			all = append(all, own)
		}
		// A unit may or may not know that the others in its cell have nothing.
		own.addInsiders(own.alone(contributing, len(t.Cells)))
		own.addInsiders(own.alone(present, len(t.Cells)))
		if own.width() > MaxAlone+1 {
			return nil, fmt.Errorf("one unit is alone in %d cells, over the limit of %d for `confidential`; "+
				"use fewer or coarser columns", own.width()-1, MaxAlone)
		}
		p.addPools(own, sum, contributing)
	}
	return slices.DeleteFunc(all, func(one *puzzle) bool { return one.secrets == nil }), nil
}

func (p *Pattern) checkSize(of *puzzle) error {
	cells := 0
	for _, parts := range of.cells {
		if len(parts) > 0 {
			cells++
		}
	}
	const cure = "use fewer or coarser columns, or list only the crossings that you need under `groupings`"
	switch {
	case cells > MaxCells:
		return fmt.Errorf("the table has %d domains that are not zero, over the limit of %d for `confidential`; %s",
			cells, MaxCells, cure)
	case len(of.secrets) > MaxUnsafe:
		return fmt.Errorf("%d domains break a rule, over the limit of %d for `confidential`; %s",
			len(of.secrets), MaxUnsafe, cure)
	}
	return nil
}

// addPools protects two kinds of sums. That of cells which one unit has to itself is that unit's figure too.
// And a reader knows that a withheld count is at least 1, so three that add up to 3 are each 1.
func (p *Pattern) addPools(to *puzzle, sum Sum, owners []int32) {
	t := p.table
	lone := slices.Repeat([]int32{nobody}, t.Parts)
	ones := slices.Clone(lone)
	counts := make([]float64, t.Parts)
	for row, part := range sum.Part {
		if part >= 0 {
			counts[part] += sum.Weight[row]
		}
	}
	for cell, parts := range to.cells[:len(t.Cells)] {
		if len(parts) != 1 || !p.unsafe[sum.Name][cell] {
			continue
		}
		lone[parts[0]] = owners[parts[0]]
		if sum.Count && counts[parts[0]] == 1 {
			ones[parts[0]] = 0
		}
	}
	to.addPools(lone, len(t.Cells))
	to.addPools(ones, len(t.Cells))
}

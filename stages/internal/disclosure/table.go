package disclosure

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"

	"svypipe/pipeline/stage"
)

// Table is the cells of a table, with the rows behind them.
type Table struct {
	// Data has the rows, of the first completed data set if there are several.
	Data *stage.Data
	// Given is what is published of them elsewhere, which the suppression has to allow for.
	Given []stage.Published
	Parts int
	// Cells lists the parts of each cell, in order. Columns gives the number of columns that each is a level of,
	// which is less for a margin.
	Cells   [][]int32
	Columns []int
	// Units gives each row's unit, as a number from 0.
	Units []int32
	// Sums has each sum, once for each completed data set.
	Sums []Sum

	// earlier is nil, or gives each row the one whose values it is taken to hold; see [Pattern.GivenAwayLater].
	earlier []int32
}

// Sum is something that a table adds up, in one completed data set.
type Sum struct {
	// Name is the same in every data set, and tells the sum from others.
	Name string
	// Part gives each row's part, or -1 if the sum leaves the row out. Rows of weight 0 are left out anyway.
	Part []int32
	// Values is nil for a count. Shown says that the table has that count itself, and not only means over it.
	Weight, Values []float64
	Shown          bool
	// isGap marks one that no rule tests, and that only the table's own cells are kept from giving away; see addGaps.
	isGap bool
}

// counted returns Part, with -1 for the rows that contribute nothing.
func (s Sum) counted() []int32 {
	part := slices.Clone(s.Part)
	for row := range part {
		if s.Weight[row] == 0 || valueAt(s.Values, row) == 0 {
			part[row] = -1
		}
	}
	return part
}

// distinctSums returns those of the first data set that has each.
func (t *Table) distinctSums() (sums []Sum) {
	for _, sum := range t.Sums {
		if !slices.ContainsFunc(sums, func(other Sum) bool { return other.Name == sum.Name }) {
			sums = append(sums, sum)
		}
	}
	return sums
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
	// It is infinite where gains and losses cancel, so that a cell of zero is published first.
	sizes []float64
}

var errUnsound = errors.New("the check of the suppressed cells failed, so nothing is written; " +
	"this is a fault of svypipe, so please report it")

// Protect judges each cell by the rules, and withholds enough others that no unsafe one can be worked out.
func (t *Table) Protect(ctx context.Context, rules *Rules) (*Pattern, error) {
	p := t.judge(rules)
	if !slices.Contains(p.primary(), true) {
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
	totals, shows := make([]float64, cells), make([]bool, cells)
	for _, sum := range t.Sums {
		if p.unsafe[sum.Name] == nil {
			p.unsafe[sum.Name] = make([]bool, cells)
		}
		if sum.isGap {
			continue
		}
		tally := t.newTally(sum, rules.ranked())
		for cell, parts := range t.Cells {
			c, verdict := tally.of(parts), &p.Verdicts[cell]
			totals[cell] = c.total
			shows[cell] = shows[cell] || math.Abs(c.net) > rounding*c.total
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
	for cell, some := range shows {
		if !some {
			p.sizes[cell] = math.Inf(1)
		}
	}
	return p
}

// primary marks the cells that break a rule.
func (p *Pattern) primary() []bool {
	primary := make([]bool, len(p.Verdicts))
	for cell, verdict := range p.Verdicts {
		primary[cell] = verdict.Rule != ""
	}
	return primary
}

// published returns a puzzle's equations.
func (p *Pattern) published(of *puzzle) (cells [][]int32) {
	for cell, verdict := range p.Verdicts {
		if !verdict.Withheld {
			cells = append(cells, of.cells[cell])
		}
	}
	for _, cell := range of.givens {
		cells = append(cells, of.cells[cell])
	}
	return cells
}

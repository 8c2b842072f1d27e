package disclosure

import (
	"math"
	"slices"

	"svypipe/internal/kernel"
	"svypipe/pipeline/sampling"
)

// rounding is the error that a sum may have, relative to the sizes of its terms.
const rounding = 1e-12

// contributions is what the units bring to one sum in one cell. A unit's is x = |Σ y| over its rows there. It is not
// weighted, since the unit's own figure is what has to be kept, but the total is: T = Σ over the units of |Σ w y|.
// So weights protect, and a loss counts by its size.
type contributions struct {
	// count is the number of units with x > 0. largest has the first few, from the largest down.
	count   int
	largest []float64
	// net is Σ w y, as the table shows it.
	total, net float64
	// leader is a row of the unit with the largest.
	leader int32
}

func (c *contributions) top(units int) float64 {
	return kernel.Sum(c.largest[:min(units, len(c.largest))])
}

// tally adds up one sum by unit, for one cell after another.
type tally struct {
	units  []int32
	weight []float64
	values []float64
	rows   sampling.Members
	ranked int

	// accounts has one for each unit, and open lists those that the cell has used.
	accounts []account
	open     []int32
	found    contributions
}

// account is one unit's rows in a cell.
type account struct {
	plain, weighted float64
	// size is Σ |y|, and row is the last of the rows.
	size float64
	row  int32
}

func (t *Table) newTally(sum Sum, ranked int) *tally {
	return &tally{
		units: t.Units, weight: sum.Weight, values: sum.Values, rows: sampling.MembersOf(sum.counted(), t.Parts),
		ranked: ranked, accounts: make([]account, slices.Max(t.Units)+1),
	}
}

// of returns the contributions to a cell. They last until the next call.
func (t *tally) of(parts []int32) *contributions {
	t.open = t.open[:0]
	for _, part := range parts {
		for _, row := range t.rows.Of(int(part)) {
			a, y := &t.accounts[t.units[row]], valueAt(t.values, int(row))
			if a.size == 0 {
				t.open = append(t.open, t.units[row])
			}
			a.plain += y
			a.weighted += t.weight[row] * y
			a.size += math.Abs(y)
			a.row = row
		}
	}
	t.found = contributions{largest: t.found.largest[:0]}
	for _, unit := range t.open {
		t.enter(t.accounts[unit])
		t.accounts[unit] = account{}
	}
	return &t.found
}

func (t *tally) enter(a account) {
	c, x := &t.found, math.Abs(a.plain)
	c.net += a.weighted
	c.total += math.Abs(a.weighted)
	if x <= rounding*a.size { // the unit's rows cancel
		return
	}
	c.count++
	place := len(c.largest)
	for place > 0 && x > c.largest[place-1] {
		place--
	}
	if place == 0 {
		c.leader = a.row
	}
	if place < t.ranked {
		c.largest = slices.Insert(c.largest, place, x)
		c.largest = c.largest[:min(len(c.largest), t.ranked)]
	}
}

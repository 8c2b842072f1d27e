package disclosure

import (
	"math"
	"slices"

	"svypipe/internal/kernel"
	"svypipe/pipeline/stage"
)

// This file finds out whether another stage's figures are of the same thing as one of the table's sums. It goes by the
// values and not by their names, since a column may be copied, or turned into thousands.

// overlay is another stage's figures, laid over the rows of one of the table's sums.
type overlay struct {
	*stage.Published
	// part gives each of the table's rows whose term is in the figures its part there, and the others -1.
	part []int32
	// mixed marks the parts that hold other terms too.
	mixed []bool
}

// match is another stage's figures of the same variable as a sum.
type match struct {
	// Each of exact has the rows whose weighted term is the sum's own, up to one factor for all. Only those can be
	// subtracted. loose has them whatever their weight, and even if their value was edited.
	exact []overlay
	loose overlay
}

// matches returns those of others that are of a sum's variable.
func (t *Table) matches(sum Sum, others []stage.Published) (found []match) {
	for i := range others {
		other := &others[i]
		rows := t.rowsOf(other.Data)
		if rows == nil {
			continue
		}
		scale, same := sameVariable(sum, other, rows)
		if same && t.earlier != nil { // a variable that never changes is no reading of an earlier period
			_, isSteady := sameVariable(sum, other, t.sameRows(other.Data))
			same = !isSteady
		}
		if same {
			found = append(found, newMatch(sum, other, rows, scale))
		}
	}
	return found
}

// newMatch lays figures over a sum. rows gives each of their rows the sum's, and scale is their values over its own.
//
// A reader may know two factors. One is scale, which holds on the rows that have the same weight on both sides,
// as a take-all stratum has before and after a calibration. The other is that of most rows, as after a rescaling.
func newMatch(sum Sum, other *stage.Published, rows []int32, scale float64) match {
	weight := other.Weight
	if weight == nil {
		weight = slices.Clone(other.Data.Weight.Values())
		for row, w := range weight {
			weight[row] = kernel.Indicator(w != 0)
		}
	}
	// terms gives both sides' w y for a row of the other stage. The table's is 0 if it has no such row.
	terms := func(row int) (own, theirs float64) {
		if rows[row] >= 0 {
			own = sum.Weight[rows[row]] * valueAt(sum.Values, int(rows[row]))
		}
		return own, weight[row] * valueAt(other.Values, row)
	}
	lay := func(isSame func(own, theirs float64) bool) overlay {
		o := overlay{other, slices.Repeat([]int32{-1}, len(sum.Part)), make([]bool, other.Parts)}
		for row, part := range other.Part {
			own, theirs := terms(row)
			switch {
			case part < 0 || theirs == 0:
			case own != 0 && isSame(own, theirs):
				o.part[rows[row]] = part
			default:
				o.mixed[part] = true
			}
		}
		return o
	}
	usual, agreeing, compared := commonRatio(len(rows), func(row int) (own, theirs float64) {
		own, theirs = terms(row)
		if own == 0 || other.Part[row] < 0 {
			return 0, 0
		}
		return own, theirs
	})
	factors := []float64{scale}
	if 2*agreeing > compared && !near(usual, scale) {
		factors = append(factors, usual)
	}
	m := match{loose: lay(func(_, _ float64) bool { return true })}
	for _, factor := range factors {
		exact := lay(func(own, theirs float64) bool { return near(theirs/own, factor) })
		if slices.Max(exact.part) >= 0 {
			m.exact = append(m.exact, exact)
		}
	}
	return m
}

// valueAt takes nil for a column of ones, and a missing value for 0.
func valueAt(values []float64, row int) float64 {
	if values == nil {
		return 1
	}
	return kernel.FiniteOr(values[row], 0)
}

// sameVariable reports whether another stage's figures are of a sum's variable. rows gives each of its rows the sum's.
// They are if nine in ten of its values, other than zeros, are in one ratio to the sum's own. So a few may be edited.
// A count is the same as any column of one value and zeros, which counts some of the rows.
func sameVariable(sum Sum, other *stage.Published, rows []int32) (ratio float64, same bool) {
	isKnown := func(row int) bool {
		own := rows[row]
		return own >= 0 && sum.Weight[own] != 0 && (sum.Values == nil || kernel.Finite(sum.Values[own]))
	}
	values := func(row int) (own, theirs float64) {
		if !isKnown(row) {
			return 0, 0
		}
		return valueAt(sum.Values, int(rows[row])), valueAt(other.Values, row)
	}
	ratio, agreeing, compared := commonRatio(len(rows), values)
	if sum.Values == nil {
		return ratio, agreeing == compared
	}
	const leastEvidence = 3 // any two columns are in one ratio on a single row
	return ratio, other.Values != nil && 10*agreeing > 9*compared && (ratio == 1 || agreeing >= leastEvidence)
}

// commonRatio returns the ratio b/a that most of the rows have where neither is zero, if there is one, by Boyer and
// Moore's vote. It counts the rows that have it, and all where b is not zero.
func commonRatio(rows int, pair func(row int) (a, b float64)) (ratio float64, agreeing, compared int) {
	lead := 0
	for row := range rows {
		a, b := pair(row)
		switch {
		case a == 0 || b == 0:
		case lead == 0:
			ratio, lead = b/a, 1
		case near(b/a, ratio):
			lead++
		default:
			lead--
		}
	}
	for row := range rows {
		if a, b := pair(row); b != 0 {
			compared++
			agreeing += kernel.Bit(near(b/a, ratio))
		}
	}
	return ratio, agreeing, compared
}

func near(a, b float64) bool { return math.Abs(a-b) <= 1e-9*math.Abs(b) }

// unions returns the sums over whole parts of the table that the figures add up to, each by those parts.
// Each figure has to be of one part of its own. Those that share a part of the table are taken together.
func (o overlay) unions(sum Sum, parts int) (found [][]int32) {
	// The table's parts come first, and then the overlay's. A row joins its two in one cluster.
	leader := kernel.Sequence(parts + o.Parts)
	find := func(item int32) int32 {
		for leader[item] != item {
			leader[item] = leader[leader[item]]
			item = leader[item]
		}
		return item
	}
	// A cluster is no union if some row is on one side alone, or some figure is not published.
	spoilt := slices.Concat(make([]bool, parts), slices.Repeat([]bool{true}, o.Parts))
	for _, cell := range o.Cells {
		spoilt[parts+int(cell[0])] = o.mixed[cell[0]]
	}
	used := make([]bool, parts)
	for row, own := range sum.counted() {
		theirs := int32(parts) + o.part[row]
		switch {
		case own >= 0 && o.part[row] >= 0:
			leader[find(own)] = find(theirs)
			used[own] = true
		case own >= 0:
			spoilt[own] = true
		case o.part[row] >= 0:
			spoilt[theirs] = true
		}
	}
	members := make([][]int32, len(leader))
	for item := range int32(len(leader)) {
		cluster := find(item)
		spoilt[cluster] = spoilt[cluster] || spoilt[item]
		if int(item) < parts && used[item] {
			members[cluster] = append(members[cluster], item)
		}
	}
	for cluster, union := range members {
		if union != nil && !spoilt[cluster] {
			found = append(found, union)
		}
	}
	slices.SortFunc(found, slices.Compare)
	return found
}

// gather returns the members of some groups, in order.
func gather(members [][]int32, groups []int32) (all []int32) {
	for _, group := range groups {
		all = append(all, members[group]...)
	}
	slices.Sort(all)
	return all
}

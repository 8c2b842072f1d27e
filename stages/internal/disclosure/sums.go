package disclosure

import (
	"slices"

	"svypipe/internal/kernel"
	"svypipe/pipeline/estimate"
	"svypipe/pipeline/stage"
)

// Protects reports whether an estimator is a sum, or a quotient of two.
func Protects(estimator string) bool {
	return slices.Contains([]string{"count", "total", "mean", "ratio"}, estimator)
}

// Units returns each row's unit. It has to be known on the rows that matter.
// Without `unit`, the rows of one id in several periods are one unit, and otherwise each row is.
func (r *Rules) Units(run *stage.Run, matters []bool) ([]int32, error) {
	periods := run.From.Units.Periods
	switch {
	case r.Unit.Given():
		v, err := run.Levels(r.Unit)
		if err == nil {
			err = run.Complete(r.Unit, v.Column, matters)
		}
		if err != nil {
			return nil, err
		}
		units, _ := v.Column.Ranks()
		return units, nil
	case periods != nil && periods.Subject != nil:
		units, _ := periods.Subject.Ranks()
		return units, nil
	}
	return kernel.Sequence(len(matters)), nil
}

// Add adds the sums behind the estimates of one completed data set. part gives each row's part, or -1.
// A mean is a total and a count.
func (t *Table) Add(summands []estimate.Summand, part []int32, weight []float64) {
	first := len(t.Sums)
	var written []estimate.Summand
	add := func(s estimate.Summand) {
		sum := Sum{Name: nameOf(s), Part: restricted(part, s.Within), Weight: weight, Values: s.Values}
		sum.Shown = s.Estimator == "count"
		isSame := func(other Sum) bool { return other.Name == sum.Name && slices.Equal(other.Part, sum.Part) }
		if i := slices.IndexFunc(t.Sums[first:], isSame); i >= 0 {
			t.Sums[first+i].Shown = t.Sums[first+i].Shown || sum.Shown
			return
		}
		// `missing: omit` can give one call other rows in another estimate.
		for slices.ContainsFunc(t.Sums[first:], func(other Sum) bool { return other.Name == sum.Name }) {
			sum.Name += "'"
		}
		t.Sums = append(t.Sums, sum)
		written = append(written, s)
	}
	for _, s := range summands {
		add(s)
		if s.Estimator == "mean" {
			s.Variable, s.Values = "", nil
			add(s)
		}
	}
	sums := t.Sums[first:]
	t.addRests(sums, written)
	t.addGaps(sums, written)
}

// addRests adds the differences of some sums, each of which is written as a summand.
//
// Where one variable is added up over some rows, and again over those of them that meet a condition, a reader has its
// sum over the rest as well. The same goes for the rows that `missing: omit` leaves out of just one of two totals.
// A count of those tells only that they gave no value, and is not tested.
func (t *Table) addRests(sums []Sum, written []estimate.Summand) {
	for i, whole := range sums {
		for j, some := range sums {
			if written[i].Variable != written[j].Variable || some.covers(whole) {
				continue
			}
			sameCondition := written[i].Condition == written[j].Condition
			if sameCondition && whole.Values != nil || !sameCondition && whole.covers(some) {
				t.Sums = append(t.Sums, whole.without(some))
			}
		}
	}
}

// addGaps adds the differences between sums of two variables, of which one is never below the other.
//
// Where a share is 100%, or all turnover is exported, such a gap is zero. That cell then shields nothing of it, though
// neither sum is zero there. So the gap of an unsafe cell could be worked out, and with it the cell.
func (t *Table) addGaps(sums []Sum, written []estimate.Summand) {
	for i, upper := range sums {
		for j, lower := range sums {
			if written[i].Variable != written[j].Variable && upper.meets(lower, t.Parts) {
				t.Sums = append(t.Sums, upper.gapTo(lower))
			}
		}
	}
}

// term returns what a row adds to the sum, before its weight.
func (s Sum) term(row int) float64 {
	if s.Part[row] < 0 || s.Weight[row] == 0 {
		return 0
	}
	return valueAt(s.Values, row)
}

// meets reports whether a sum is below another on no row, and equals it in some of the parts where it is not zero.
func (s Sum) meets(lower Sum, parts int) bool {
	equal, above := make([]bool, parts), make([]bool, parts)
	for row, part := range s.Part {
		own, theirs := s.term(row), lower.term(row)
		switch {
		case own < theirs:
			return false
		case own == 0:
		case own == theirs:
			equal[part] = true
		default:
			above[part] = true
		}
	}
	for part := range parts {
		if equal[part] && !above[part] {
			return true
		}
	}
	return false
}

func (s Sum) gapTo(lower Sum) Sum {
	gap := Sum{Name: s.Name + " - " + lower.Name, Weight: s.Weight, isGap: true}
	for row, part := range s.Part {
		gap.Part = append(gap.Part, max(part, lower.Part[row]))
		gap.Values = append(gap.Values, s.term(row)-lower.term(row))
	}
	return gap
}

// covers reports whether a sum has all the rows of another.
func (s Sum) covers(other Sum) bool {
	for row, part := range other.Part {
		if part >= 0 && s.Part[row] < 0 {
			return false
		}
	}
	return true
}

// without returns the sum over those of its rows that another lacks.
func (s Sum) without(other Sum) Sum {
	rest := s
	rest.Name = s.Name + " - " + other.Name
	rest.Shown = s.Shown && other.Shown
	rest.Part = slices.Clone(s.Part)
	for row, part := range other.Part {
		if part >= 0 {
			rest.Part[row] = -1
		}
	}
	return rest
}

// nameOf spells the total or count of a summand as a spec would.
func nameOf(s estimate.Summand) string {
	switch {
	case s.Values == nil:
		return "count(" + s.Condition + ")"
	case s.Condition == "":
		return "total(" + s.Variable + ")"
	}
	return "total(" + s.Variable + ", " + s.Condition + ")"
}

// restricted returns each row's part, with -1 outside a subset. A nil subset is all rows.
func restricted(part []int32, subset []float64) []int32 {
	if subset == nil {
		return part
	}
	part = slices.Clone(part)
	for row, in := range subset {
		if in != 1 {
			part[row] = -1
		}
	}
	return part
}

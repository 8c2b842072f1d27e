package impute

import (
	"math"
	"slices"

	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
	"svypipe/pipeline/problem"
	"svypipe/stages/internal/glm"
)

// findRest evaluates `add_to` less the items that a row has. That cannot be negative where items are to be imputed.
// A complete row needs no total, and is only warned of if it misses the one that it has.
func (l *list) findRest() error {
	if !l.AddTo.Given() {
		return nil
	}
	name := l.r.Name
	complete, lacking := l.patterns()
	total, err := l.r.Number(l.AddTo, lacking)
	if err != nil {
		return err
	}
	stated, err := l.r.Value(l.AddTo)
	if err != nil {
		return err
	}
	rest := total
	for _, j := range l.items {
		rest = glm.Add(name, rest, -1, j.item.Finite(name))
	}

	const rounding = 1e-9
	isMet := func(row int) bool { return math.Abs(rest.Values()[row]) <= rounding*math.Abs(total.Values()[row]) }
	open := make([]bool, len(lacking))
	for row := range open {
		open[row] = lacking[row] && !isMet(row)
	}
	exceeds := func(row int) bool { return open[row] && rest.Values()[row] < 0 }
	if rows := l.r.From.Rows(exceeds); rows != "" {
		cure := "correct the total or the items, or set the wrong one to missing"
		if l.totalIsImputed(exceeds) {
			cure = "the total is imputed there, so raise it to their sum in derive, or do without `add_to`"
		}
		return problem.New(problem.Data, l.AddTo.At, "the observed items add up to more than %s in %s, "+
			"and observed values never change; %s", l.AddTo.Source, rows, cure)
	}
	misses := func(row int) bool { return complete[row] && !stated.Column.Missing(row) && !isMet(row) }
	if rows := l.r.From.Rows(misses); rows != "" {
		cure := "correct them, or set the wrong one to missing"
		if l.totalIsImputed(misses) {
			cure = "the total is imputed there, so take it from the items first, with `total ?? (a + b)` in derive"
		}
		l.r.Warnf(l.AddTo.At, "the items are all observed but do not add up to %s in %s, and are left as they are; %s",
			l.AddTo.Source, rows, cure)
	}
	l.rest = live.Only(name, rest, open)
	return nil
}

// totalIsImputed reports whether `add_to` is a column that a stage above has imputed on all of some rows.
func (l *list) totalIsImputed(some func(row int) bool) bool {
	marks := l.r.From.Frame.Column(l.AddTo.Source + flagSuffix)
	return marks != nil && l.r.From.Rows(func(row int) bool { return some(row) && marks.Text(row) != "true" }) == ""
}

// scaleToTotal gives each imputed item its share of the rest:
//
//	y*_i (total − Σ observed)/Σ y*.
//
// Items that add up to 0 share it equally. The full sample decides where that is, since in a replicate
// donated zeros are shifted, and their shares would be those of the shifts.
func (l *list) scaleToTotal(fillings []*filling, values []*live.Var) []*live.Var {
	if l.rest == nil {
		return values
	}
	name, rows := l.r.Name, len(l.rest.Values())
	sum := live.Fixed(make([]float64, rows))
	count := make([]float64, rows)
	factors := shiftFactors(fillings, values)
	values = slices.Clone(values)
	for i, j := range l.items {
		if slices.Contains(j.recipients, true) {
			values[i] = keepingSign(name, shiftedBy(name, values[i], factors))
		}
		sum = glm.Add(name, sum, 1, live.Only(name, values[i], j.recipients))
		for row, imputed := range live.Indicator(j.recipients) {
			count[row] += imputed
		}
	}
	for i, j := range l.items {
		if slices.Contains(j.recipients, true) {
			values[i] = live.Product(name, l.rest, shareOf(name, values[i], sum, count))
		}
	}
	return values
}

// shiftFactors returns each row's S/M, where S is the sum of its imputed values and M that of their predictions.
//
// Errors and shifts have the size of the predictions, whatever was drawn. Two items with the errors e = y* − μ have
//
//	y*_1/S − μ_1/M = (y*_2 e_1 − y*_1 e_2)/(S M),
//
// while the share's derivative has S² below. So a donor with small values would have an effect without bound,
// unless each shift is multiplied by S/M. The limit guards against a prediction near 0.
func shiftFactors(fillings []*filling, values []*live.Var) []float64 {
	const limit = 3
	rows := len(values[0].Values())
	drawn, predicted := make([]float64, rows), make([]float64, rows)
	for i, f := range fillings {
		if f.prediction == nil {
			continue
		}
		for _, row := range kernel.Marked(f.recipients) {
			drawn[row] += values[i].Values()[row]
			predicted[row] += f.prediction[row]
		}
	}
	factors := kernel.Ones(rows)
	for row, sum := range drawn {
		if sum > 0 && predicted[row] > 0 {
			factors[row] = min(sum/predicted[row], limit)
		}
	}
	return factors
}

// shiftedBy multiplies each change from the full sample's value by a factor. A value that is drawn again is no shift.
func shiftedBy(stage string, value *live.Var, factors []float64) *live.Var {
	change := live.Product(stage, changeOf(stage, value), live.Fixed(factors))
	shifted := glm.Add(stage, live.Fixed(value.Values()), 1, change)
	if redrawn := value.Stepwise(); redrawn != value {
		return live.WithStepwise(stage, shifted, redrawn)
	}
	return shifted
}

// keepingSign stops a replicate from shifting a value below 0 that is not negative in the full sample.
// A row's sum could otherwise come near 0, and its shares grow without bound.
func keepingSign(stage string, value *live.Var) *live.Var {
	full := value.Values()
	return live.Rowwise{
		Value: func(in [][]float64, out []float64) {
			for row, v := range in[0] {
				out[row] = v
				if v < 0 && full[row] >= 0 {
					out[row] = 0
				}
			}
		},
		Slopes: func(live.Point) ([][]float64, error) { return [][]float64{nil}, nil },
	}.Of(stage, value)
}

// shareOf returns a value over the sum of a row's count imputed values, or 1/count where that sum is 0.
// An item that alone is missing has the share 1 whatever was imputed, and so carries no variance of imputing.
func shareOf(stage string, value, sum *live.Var, count []float64) *live.Var {
	isEven := func(row int) bool { return count[row] <= 1 || sum.Values()[row] == 0 }
	return live.Rowwise{
		Value: func(in [][]float64, out []float64) {
			for row, divisor := range in[1] {
				if isEven(row) || divisor == 0 {
					out[row] = 1 / max(count[row], 1)
				} else {
					out[row] = in[0][row] / divisor
				}
			}
		},
		Slopes: func(at live.Point) ([][]float64, error) {
			byValue, bySum := make([]float64, len(count)), make([]float64, len(count))
			for row, divisor := range at.In[1] {
				if !isEven(row) {
					byValue[row] = 1 / divisor
					bySum[row] = -at.Out[0][row] / divisor
				}
			}
			return [][]float64{byValue, bySum}, nil
		},
	}.Of(stage, value, sum)
}

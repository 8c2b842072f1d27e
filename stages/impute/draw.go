package impute

import (
	"slices"

	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/glm"
)

// draw returns a fit's expected values, or under `draw: random` those with an error. Expected values
// give the best mean, but vary too little for anything that reads the item's distribution.
func (f *filling) draw(fit *fitted) (*live.Var, error) {
	switch {
	case f.Draw.Value == expected:
		return fit.mean, nil
	case fit.family == glm.Logistic:
		return f.drawEvents(fit), nil
	}
	return f.drawResiduals(fit, f.recipients)
}

// positions returns m rising numbers between 0 and 1. They are the systematic sample (i + start)/m,
// which adds the least variance of its own. A multiple imputation gets independent ones,
// because Rubin's rules count on that variation between the sets.
func (f *filling) positions(m int, start float64) []float64 {
	positions := make([]float64, m)
	for i := range positions {
		if f.multiple {
			positions[i] = f.random.Float64()
		} else {
			positions[i] = (float64(i) + start) / float64(m)
		}
	}
	slices.Sort(positions)
	return positions
}

func (f *filling) shuffle(rows []int32) {
	f.random.Shuffle(len(rows), func(a, b int) { rows[a], rows[b] = rows[b], rows[a] })
}

// drawEvents gives a recipient 1 if its probability μ_k exceeds its threshold, and else 0. The m recipients
// share out the thresholds (2i − 1)/2m at random. A replicate keeps them, and fits μ again.
func (f *filling) drawEvents(fit *fitted) *live.Var {
	rows := kernel.Marked(f.recipients)
	f.shuffle(rows)
	thresholds := make([]float64, len(f.scope))
	for i, position := range f.positions(len(rows), 0.5) {
		thresholds[rows[i]] = position
	}
	return exceeds(f.r.Name, "the logistic draw of "+f.Variable.Source, fit.mean, thresholds)
}

// exceeds returns 1 where a value is above its threshold, and 0 elsewhere.
// That has no derivative, and what names the jump when linearization is refused.
func exceeds(name, what string, values *live.Var, thresholds []float64) *live.Var {
	return live.Rowwise{
		Value: func(in [][]float64, out []float64) {
			for row, value := range in[0] {
				if value > thresholds[row] {
					out[row] = 1
				} else {
					out[row] = 0
				}
			}
		},
		Slopes: func(live.Point) ([][]float64, error) { return nil, stage.Jump(what) },
	}.Of(name, values)
}

// drawResiduals gives recipient k its prediction with the residual of a donor j:
//
//	linear or ratio   y*_k = μ_k + (y_j − μ_j)
//	Poisson           y*_k = μ_k y_j/μ_j, which is never negative
//
// The residual is held fixed, and μ_k stays live. Both are reckoned from y_j, so that a recipient with
// the donor's prediction gets exactly the donor's value, without rounding.
func (f *filling) drawResiduals(fit *fitted, recipients []bool) (*live.Var, error) {
	mean, y := fit.mean.Values(), fit.y.Values()
	if err := f.drawDonors(fit.part, recipients, mean, y); err != nil {
		return nil, err
	}
	given := func(recipient, donor int32) float64 {
		switch {
		case fit.family != glm.Poisson:
			return y[donor] + (mean[recipient] - mean[donor])
		case y[donor] == 0: // its prediction may be 0 too
			return 0
		}
		return y[donor] * (mean[recipient] / mean[donor])
	}
	drawn := slices.Clone(mean)
	for row, donor := range f.donor {
		if donor >= 0 {
			drawn[row] = given(int32(row), donor)
		}
	}
	errorOf := func(recipient, donor int32) float64 { return given(recipient, donor) - mean[recipient] }
	movedWith := shiftedWith
	if fit.family == glm.Poisson {
		movedWith = scaledWith
	}
	values := f.withDrawNoise(movedWith(f.r.Name, drawn, fit.mean), fit.part, mean, y, errorOf)
	return f.withRedraw(values, fit.part, mean, y), nil
}

// shiftedWith returns y* + (μ − μ°), where μ° is the full sample's mean. So the values are as drawn,
// and move by as much as their mean does.
func shiftedWith(stage string, values []float64, mean *live.Var) *live.Var {
	return glm.Add(stage, live.Fixed(values), 1, changeOf(stage, mean))
}

// scaledWith returns y* + (μ − μ°) y*/μ°, so that the values move in proportion to their mean.
func scaledWith(stage string, values []float64, mean *live.Var) *live.Var {
	ratios := make([]float64, len(values))
	for row, m := range mean.Values() {
		if m != 0 {
			ratios[row] = values[row] / m
		}
	}
	change := live.Product(stage, changeOf(stage, mean), live.Fixed(ratios))
	return glm.Add(stage, live.Fixed(values), 1, change)
}

// changeOf returns a column less its full-sample values. That is exactly 0 there, with the column's own derivative.
func changeOf(stage string, column *live.Var) *live.Var {
	return glm.Add(stage, column, -1, live.Fixed(column.Values()))
}

// hotDeck gives each recipient a donor's own value.
//
// A donated number moves by the change in its class's respondent mean, as in the adjusted jackknife of
// Rao and Shao (1992): that mean is what the donated value estimates, and held fixed it would add no variance.
// Text has no mean, so it is held fixed, with a warning.
func (f *filling) hotDeck(whole part) (*live.Var, error) {
	y := asNumbers(f.item.Column)
	allTied := make([]float64, len(y))
	order := allTied
	if f.terms != nil || f.size != nil {
		if err := f.predictForPairing(whole); err != nil {
			return nil, err
		}
		order = f.prediction
	}
	if f.donor == nil {
		if err := f.drawDonors(whole, f.takers, order, y); err != nil {
			return nil, err
		}
		f.order, f.tieBreak = order, y
	}
	donated := live.Take(f.r.Name, live.Fixed(y), f.donor)
	if f.isText() {
		f.warnOfFixedCategories()
		return donated, nil
	}

	whole.family = glm.Linear
	classMean, err := f.classRatio(whole, nil)
	if err != nil {
		return nil, err
	}
	if f.prediction == nil {
		f.prediction = classMean.mean.Values()
	}
	errorOf := func(_, donor int32) float64 { return y[donor] - f.prediction[donor] }
	values := shiftedWith(f.r.Name, donated.Values(), classMean.mean)
	values = f.withDrawNoise(values, whole, f.order, f.tieBreak, errorOf)
	values = f.withRedraw(values, whole, allTied, y)
	f.estimateErrorVariance(classMean)
	return f.noise.takenFrom(f.r.Name, values), nil
}

// predictForPairing notes the prediction by which a hot deck pairs donors with recipients.
// It only sorts them, so it takes no part in the variance.
func (f *filling) predictForPairing(whole part) error {
	if f.Family.Value == twoPart {
		_, err := f.fitTwoParts(whole)
		return err
	}
	fit, err := f.predict(whole)
	if err != nil {
		return err
	}
	f.note(fit.mean, fit.coefficients)
	return nil
}

package methods

import (
	"slices"

	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
	"svypipe/pipeline/sampling"
)

// Form is the formula for the variance between PSUs.
type Form string

// The forms, named as in a spec. The zero Form is Horvitz and Thompson's too.
const (
	HorvitzThompson Form = "horvitz_thompson"
	YatesGrundy     Form = "yates_grundy"
	IgnorableStrata Form = "ignorable_strata"
)

// quadratic is a variance as a function of a gradient's rows z_k: some sums of squares, and a form over
// pairs of PSUs if there are joint probabilities.
type quadratic struct {
	squares []live.Squares
	pairs   *pairForm
	scaled  []scaledForm
	panels  []panelForm
	// averaged has the tier of each sum of squares whose factor depends on the estimate, by its place in squares.
	averaged map[int]averagedTier
}

// addTo adds the variance of each of g's estimates to variances, and their covariances to
// covariance unless that is nil. supports has the estimates' supports if those lie in the form's design.
func (q quadratic) addTo(variances []float64, covariance *live.Block, g *live.Gradient, supports []sampling.Support) {
	for _, part := range q.scaled {
		scaled := live.NewGradient(g.Estimates())
		scaled.Add(g, part.scale)
		part.form.addTo(variances, covariance, scaled, nil)
	}
	for _, panel := range q.panels {
		panel.addTo(variances, covariance, g, supports)
	}
	if covariance == nil {
		for i, form := range q.squares {
			squares := g.SumSquares(form)
			if ratios := q.averaged[i].ratios(supports); ratios != nil {
				kernel.Multiply(squares, squares, ratios)
			}
			kernel.Axpy(variances, 1, squares)
		}
		if q.pairs != nil {
			q.pairs.addVariances(variances, g)
		}
		return
	}
	addMatrix := func(part *live.Block) {
		kernel.Axpy(covariance.Data, 1, part.Data)
		for j := range variances {
			variances[j] += part.Row(j)[j]
		}
	}
	for i, form := range q.squares {
		products := g.CrossProducts(form)
		scaleCovariance(products, q.averaged[i].ratios(supports))
		addMatrix(products)
	}
	if q.pairs != nil {
		addMatrix(q.pairs.covariance(g))
	}
}

// add appends a sum of squares, unless it is always zero.
func (q *quadratic) add(form live.Squares) {
	if slices.ContainsFunc(form.Coefficient, func(c float64) bool { return c != 0 }) {
		q.squares = append(q.squares, form)
	}
}

// designForm returns the design variance of Σ z_k. Each tier adds a term in its units' totals z_j.
func designForm(layout *sampling.Layout, tiers []*settledTier, form Form) quadratic {
	q := quadratic{averaged: map[int]averagedTier{}}
	for i, t := range tiers {
		switch {
		case form == IgnorableStrata: // Σ z_j², for when z has mean zero in every stratum (Kott 2022)
			q.add(live.Squares{Unit: t.Unit, Coefficient: kernel.Ones(len(t.Group))})
		case i == 0 && layout.Joint != nil:
			q.pairs = newPairForm(t.Tier, layout.Joint, form)
		case i == 0 && layout.Scheme == sampling.Poisson: // Σ (1 − π_j) z_j²
			q.add(live.Squares{Unit: t.Unit, Coefficient: t.coefficients(func(int) float64 { return 1 })})
		case t.pooling != nil && t.averages():
			panel := newPanelForm(t)
			panel.averaged = averagedTier{number: i, scale: t.scale}
			q.panels = append(q.panels, panel)
		default:
			place := len(q.squares)
			q.addStratified(t)
			if t.averages() && place < len(q.squares) {
				q.averaged[place] = averagedTier{number: i, scale: t.scale}
			}
		}
	}
	return q
}

// addStratified adds Σ_h n_h/(n_h − 1) Σ_j (1 − f_j)(z_j − z̄_h)². That is exact for simple random sampling,
// and Brewer's approximation for unequal f_j. A centred single unit adds (1 − f_j)(z_j − z̄)², about the mean of all.
// With periods it adds the form of periods.go.
func (q *quadratic) addStratified(t *settledTier) {
	if t.pooling != nil {
		q.panels = append(q.panels, newPanelForm(t))
		return
	}
	ofSize := func(n int) float64 {
		if n == 1 {
			return 0
		}
		return t.scale * float64(n) / float64(n-1)
	}
	q.add(live.Squares{Unit: t.Unit, Stratum: t.Group, Coefficient: t.coefficients(ofSize)})
	if t.centred {
		coefficient := make([]float64, len(t.Group))
		for _, unit := range t.singles {
			coefficient[unit] = t.share(int(unit))
		}
		oneStratum := make([]int32, len(t.Group))
		q.add(live.Squares{Unit: t.Unit, Stratum: oneStratum, Coefficient: coefficient})
	}
}

// coefficients returns each unit's share times a function of its group's size.
func (t *settledTier) coefficients(ofSize func(n int) float64) []float64 {
	coefficient := make([]float64, len(t.Group))
	for unit, group := range t.Group {
		coefficient[unit] = t.share(unit) * ofSize(t.sizes[group])
	}
	return coefficient
}

// rowForm returns Σ f_k v_k z_k² over the rows of units. A nil v is all 1.
// If the rows vary independently by v_k, the design's formula has only the share 1 − f_k of that variance,
// and this is the rest (Vallée and Tillé 2019).
func rowForm(layout *sampling.Layout, units *sampling.Units, v []float64) quadratic {
	rows, _ := units.RowsIn(units.Design.Units)
	fractions := layout.RowFractions(rows)
	// Only a row with a positive coefficient becomes a unit. The coefficients overwrite fractions that have been read.
	form := live.Squares{Unit: make([]int32, len(fractions)), Coefficient: fractions[:0]}
	for row, c := range fractions {
		if v != nil && c != 0 {
			c *= v[row]
		}
		form.Unit[row] = -1
		if c > 0 {
			form.Unit[row] = int32(len(form.Coefficient))
			form.Coefficient = append(form.Coefficient, c)
		}
	}
	var q quadratic
	q.add(form)
	return q
}

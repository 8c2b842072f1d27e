package methods

import (
	"math"
	"slices"

	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
	"svypipe/pipeline/sampling"
)

// This file has the part of a noise's variance that a design's formula lacks.
//
// Let a noise move a group u of rows together, with the variance v. It adds v T_u² to an estimate's variance, where
// T_u is the group's total in the population. The sample has only the estimate Z_u = Σ z_k, so it estimates that by
//
//	v (Z_u² − V̂(Z_u)),
//
// where V̂ is the design's formula. For a group of one row this is f_k v z_k², the term of Vallée and Tillé (2019).

// remainder describes a design by what a variance method does not measure in it.
type remainder struct {
	// tiers are those that the method measures, with the fractions by which it shrinks their variance.
	tiers   []*settledTier
	poisson bool
}

// scaledForm is a form in scale_k z_k.
type scaledForm struct {
	scale []float64
	form  quadratic
}

func (q quadratic) isEmpty() bool {
	return q.squares == nil && q.pairs == nil && q.scaled == nil && q.panels == nil
}

func (q *quadratic) addScaled(scale []float64, form quadratic) {
	if !form.isEmpty() && slices.ContainsFunc(scale, func(s float64) bool { return s != 0 }) {
		q.scaled = append(q.scaled, scaledForm{scale: scale, form: form})
	}
}

// layout returns the tiers alone, which is all that the rows' fractions need.
func (r remainder) layout() *sampling.Layout {
	layout := &sampling.Layout{}
	for _, t := range r.tiers {
		layout.Tiers = append(layout.Tiers, t.Tier)
	}
	return layout
}

// fractions returns each row's f_k, or nil if all are 0.
func (r remainder) fractions(units *sampling.Units) []float64 {
	rows, _ := units.RowsIn(units.Design.Units)
	return r.layout().RowFractions(rows)
}

// noiseForm returns what has to be added to the method's variance for a noise.
func (r remainder) noiseForm(noise *sampling.Noise) quadratic {
	var q quadratic
	if noise.Unit != nil {
		q.addScaled(roots(noise.Variance), r.groupForm(noise.Units, inPeriods(noise.Units, noise.Unit)))
		return q
	}
	q = rowForm(r.layout(), noise.Units, noise.Variance)
	if noise.Balance != nil && !q.isEmpty() {
		q.addScaled(balanceForm(noise.Balance, r.fractions(noise.Units)))
	}
	return q
}

// shares returns the share of a noise's variance that the method lacks on each row, or nil if all are 0.
func (r remainder) shares(noise *sampling.Noise) []float64 {
	if noise.Unit == nil {
		return r.fractions(noise.Units)
	}
	group := inPeriods(noise.Units, noise.Unit)
	byGroup, _ := r.enclose(noise.Units, group)
	return kernel.Gather(make([]float64, len(group)), byGroup, group)
}

// largestShare returns the largest of those on a row that has any variance.
func (r remainder) largestShare(noise *sampling.Noise) (largest float64) {
	for row, share := range r.shares(noise) {
		if noise.Variance[row] > 0 {
			largest = max(largest, share)
		}
	}
	return largest
}

// balanceForm returns what a balance takes from Σ c_k h_k², where h_k = z_k/size_k and c_k = f_k v_k size_k².
// Given their sum, independent terms have the variance Σ c h² − (Σ c h)²/Σ c. So a class loses
//
//	(1 − τ)(Σ c h)²/Σ c,
//
// where τ is the share of the sum's own variance that it keeps.
func balanceForm(b *sampling.Balance, fractions []float64) (scale []float64, form quadratic) {
	scale = make([]float64, len(fractions))
	coefficient := make([]float64, len(b.Kept))
	for row, class := range b.Class {
		if class >= 0 {
			scale[row] = fractions[row] * b.Variance[row] * b.Size[row]
			coefficient[class] += scale[row] * b.Size[row]
		}
	}
	for class, total := range coefficient {
		coefficient[class] = kernel.If(total > 0, (b.Kept[class]-1)/total)
	}
	form.add(live.Squares{Unit: b.Class, Coefficient: coefficient})
	return scale, form
}

// groupForm returns Σ_u (Z_u² − V̂(Z_u)). group gives each row of units its group, or -1.
//
// A tier whose units hold whole groups leaves the share f of Z_u². Each tier below those has a variance within the
// groups, which the design's formula has already counted, and which is taken off.
func (r remainder) groupForm(units *sampling.Units, group []int32) quadratic {
	shares, enclosing := r.enclose(units, group)
	var q quadratic
	q.add(live.Squares{Unit: group, Coefficient: shares})
	if q.isEmpty() {
		return q
	}
	rows, _ := units.RowsIn(units.Design.Units)
	for i := enclosing; i < len(r.tiers); i++ {
		t := r.tiers[i]
		unit := follow(t.Unit, rows)
		_, holdsStrata := kernel.Containers(follow(t.parent, unit), group)
		if holdsStrata && (i > 0 || !r.poisson) {
			q.add(withinStrata(t, unit))
		} else {
			q.add(withinCells(t, unit, group))
		}
	}
	return q
}

// enclose counts the first tiers whose units hold whole groups, and returns each group's product of their fractions.
func (r remainder) enclose(units *sampling.Units, group []int32) (shares []float64, tiers int) {
	rows, _ := units.RowsIn(units.Design.Units)
	shares = kernel.Ones(int(slices.Max(group)) + 1)
	for i, t := range r.tiers {
		holder, nested := kernel.Containers(group, follow(t.Unit, rows))
		if !nested {
			return shares, i
		}
		for u, unit := range holder {
			if unit >= 0 {
				shares[u] *= t.FractionOf(int(unit))
			}
		}
	}
	return shares, len(r.tiers)
}

// withinStrata returns minus a tier's own term, for groups that hold its strata or clusters whole.
func withinStrata(t *settledTier, unit []int32) live.Squares {
	ofSize := func(n int) float64 { return kernel.If(n > 1, -float64(n)/float64(n-1)) }
	return live.Squares{Unit: unit, Stratum: t.Group, Coefficient: t.coefficients(ofSize)}
}

// withinCells returns −Σ (1 − f) z² over the cells in which a tier's units meet the groups.
// A group that cuts across strata has a random number of sampled units, as in a Poisson sample.
func withinCells(t *settledTier, unit, group []int32) live.Squares {
	form := live.Squares{Unit: slices.Repeat([]int32{-1}, len(unit))}
	cells := map[[2]int32]int32{}
	for row := range unit {
		if unit[row] < 0 || group[row] < 0 {
			continue
		}
		key := [2]int32{unit[row], group[row]}
		if _, seen := cells[key]; !seen {
			cells[key] = int32(len(cells))
			form.Coefficient = append(form.Coefficient, -t.share(int(unit[row])))
		}
		form.Unit[row] = cells[key]
	}
	return form
}

func roots(variances []float64) []float64 {
	roots := make([]float64, len(variances))
	for row, v := range variances {
		roots[row] = math.Sqrt(max(v, 0))
	}
	return roots
}

// keepPositive moves a negative component into the sampling one. A group's term takes off a part of that,
// and by chance it may take more than it adds.
func keepPositive(r *sampling.Result, j int) {
	for _, component := range [][]float64{r.Response, r.Imputation, r.Model} {
		if component[j] < 0 {
			r.Sampling[j] += component[j]
			component[j] = 0
		}
	}
}

func (l *Linearization) remainderOf(design *sampling.Design) remainder {
	return remainder{tiers: l.prepare(design).tiers, poisson: l.layoutOf(design).Scheme == sampling.Poisson}
}

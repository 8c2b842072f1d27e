package estimate

import (
	"math"
	"slices"

	"svypipe/internal/kernel"
	"svypipe/pipeline/sampling"
)

// pool combines the figures of the completed data sets.
func (f *Figures) pool() {
	f.Rows = f.completed[0].figures
	if len(f.completed) > 1 {
		f.Rows = make([]Figure, len(f.Rows))
		across := make([]Figure, len(f.completed))
		for j := range f.Rows {
			for i, m := range f.completed {
				across[i] = m.figures[j]
			}
			admitSparse(across)
			for i, m := range f.completed {
				m.figures[j] = across[i] // for the covariances
			}
			f.Rows[j] = pooled(across)
		}
	}
	if f.completed[0].spans == nil {
		f.completed = nil
	}
}

// sparseSum returns what a sum over no rows, or over one PSU's, adds to the other imputations, or nil if it has no
// sound variance. The design's variance of a total is unbiased however few rows have a value. That of a quotient of one
// PSU's totals is 0, whatever the truth.
func sparseSum(f Figure) *Figure {
	f.dropRounding()
	sound := kernel.Finite(f.Value) && (f.Variance > 0 || f.Variance == 0 && (f.N == 0 || f.Value == 0))
	if !sound {
		return nil
	}
	f.DF = math.NaN()
	return &f
}

// admitSparse replaces the sums that are empty in their own sets by what they add to the others. A domain with no
// rows in any set stays empty, and one that never has two PSUs stays without a standard error.
func admitSparse(sets []Figure) {
	hasRows := slices.ContainsFunc(sets, func(f Figure) bool { return f.N > 0 })
	hasVariance := slices.ContainsFunc(sets, func(f Figure) bool { return f.N > 0 && f.Empty == "" })
	for i, f := range sets {
		if f.sparse != nil && (hasVariance || hasRows && f.N == 0) {
			sets[i] = *f.sparse
		}
	}
}

// completeDF returns the mean degrees of freedom of the sets that have any to tell.
func completeDF(sets []Figure) float64 {
	var sum, count float64
	for _, f := range sets {
		if !math.IsNaN(f.DF) {
			sum += f.DF
			count++
		}
	}
	return sum / count
}

// pooled combines one figure from each of m completed data sets by Rubin's (1987) rules. The value is their mean, and
// the variance is T = W + (1 + 1/m) B, with W the mean variance and B the variance between the values. The second
// term joins the imputation component. A figure that is empty in one set is empty.
func pooled(sets []Figure) Figure {
	m := float64(len(sets))
	mean := func(of func(Figure) float64) (sum float64) {
		for _, f := range sets {
			sum += of(f)
		}
		return sum / m
	}
	p := sets[0]
	p.N = math.Round(mean(func(f Figure) float64 { return f.N }))
	p.SRS = mean(func(f Figure) float64 { return f.SRS })
	p.Spread = mean(func(f Figure) float64 { return f.Spread })
	for _, f := range sets {
		if p.Empty == "" && (f.Empty != "" || f.Caution != "") {
			p.Empty, p.Caution = f.Empty, f.Caution
		}
		p.certain = p.certain && f.certain
	}
	moves := slices.ContainsFunc(sets, func(f Figure) bool { return !sameValue(f, p) })
	if !moves && !slices.ContainsFunc(sets, func(f Figure) bool { return !samePrecision(f, p) }) {
		return p // it reads nothing imputed, and keeps Woodruff's limits
	}

	p.Value = mean(func(f Figure) float64 { return f.Value })
	if !math.IsNaN(p.Value) {
		p.N = max(p.N, 1) // a figure rests on some row, though most sets may have none
	}
	p.Low, p.High = math.NaN(), math.NaN()
	between := 0.0
	p.Components = Components{}
	for _, f := range sets {
		if moves {
			between += (f.Value - p.Value) * (f.Value - p.Value) * (1 + 1/m) / (m - 1)
		}
		p.Components = p.Components.plus(f.Components)
	}
	within := mean(func(f Figure) float64 { return f.Variance })
	p.DF = barnardRubin(len(sets), within, between, completeDF(sets))
	if p.certain && within > 0 && between > 0 {
		p.DF = satterthwaite(len(sets), within, between, completeDF(sets))
	}
	p.Variance = within + between
	p.Components = p.Components.times(1 / m)
	p.Components.Imputation += between
	p.Sources = withBetween(p.Sources, between/p.Variance)
	if p.Caution == NoVariation && p.Variance > 0 {
		p.Caution = ""
	}
	return p
}

// An imputed column changes the order in which sums are taken, even those that it has no part in, as in a margin over
// it. So the sets agree if they differ by no more than these shares of a standard error, or of the value itself.
// That matters because Barnard and Rubin's degrees of freedom tend to ν (ν + 1)/(ν + 3) as B vanishes, and not to ν.
const roundingOfSE, roundingOfValue = 1e-9, 1e-13

// sameValue reports whether two sets' values differ by rounding at most.
func sameValue(a, b Figure) bool {
	return agree(a.Value, b.Value, roundingOfValue) || math.Abs(a.Value-b.Value) <= roundingOfSE*b.SE()
}

// samePrecision is the same for their variances and degrees of freedom.
func samePrecision(a, b Figure) bool {
	return agree(a.Variance, b.Variance, roundingOfSE) && agree(a.DF, b.DF, roundingOfSE)
}

// agree reports whether two numbers differ by at most a share of the smaller.
func agree(a, b, share float64) bool {
	return a == b || math.Abs(a-b) <= share*min(math.Abs(a), math.Abs(b))
}

// withBetween adds the share of the variance that lies between the imputations to the sources of the first one's.
func withBetween(sources []sampling.Source, share float64) []sampling.Source {
	if sources == nil || !(share > 0) {
		return sources
	}
	sources = slices.Clone(sources)
	for i := range sources {
		sources[i].Share *= 1 - share
	}
	return append(sources, sampling.Source{Part: "between the imputations", Share: share})
}

// barnardRubin returns the degrees of freedom of Barnard and Rubin (1999) for m sets, where between
// is (1 + 1/m) B and complete is the ν that complete data would have. With λ = between/T,
//
//	1/df = λ²/(m − 1) + (ν + 3)/((ν + 1) ν (1 − λ)).
func barnardRubin(m int, within, between, complete float64) float64 {
	switch {
	case between == 0 || between <= roundingOfSE*roundingOfSE*within:
		return complete
	case within == 0: // a census: only the imputations vary
		return float64(m - 1)
	}
	lambda := between / (within + between)
	ofImputations := lambda * lambda / float64(m-1)
	ofObserved := (1 + 2/(complete+1)) / (complete * (1 - lambda)) // written so, it holds for an infinite ν too
	return 1 / (ofImputations + ofObserved)
}

// satterthwaite returns the degrees of freedom of an estimate within take-all strata:
//
//	1/df = λ²/(m − 1) + (1 − λ)²/ν.
//
// Barnard and Rubin take λ for the share of the sample that is lost, and their df go to 0 as it nears 1. Here nothing
// is sampled, so a single imputed value can bring λ near 1, and the df should near those of a census.
func satterthwaite(m int, within, between, complete float64) float64 {
	lambda := between / (within + between)
	return 1 / (lambda*lambda/float64(m-1) + (1-lambda)*(1-lambda)/complete)
}

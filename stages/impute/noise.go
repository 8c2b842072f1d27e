package impute

import (
	"math"
	"slices"

	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
	"svypipe/pipeline/sampling"
	"svypipe/stages/internal/glm"
)

// noise stands for the errors ε of the model y_k = μ_k + ε_k, and gives the imputation term
// Σ f_k σ_k² (g_k − h_k)² of Vallée and Tillé (2019, equation 19). There
//
//	g_k is an estimate's whole derivative by an observed y_k, and 0 for a missing one;
//	h_k is its derivative by row k of the completed column, with the fits held fixed.
//
// Neither is computed here. The noise is a column of zeros, so it changes no value, and it is used twice:
//
//	the fits read y + ε, so for a respondent ∂θ/∂ε_k is the part of g_k that runs through them, g_k − h_k;
//	a recipient gets its imputed value − ε, so ∂θ/∂ε_k is −h_k, which again is g_k − h_k.
//
// Linearization differentiates by this source as it does by the design's multipliers, through whatever
// stages follow, and adds up the squares with the variances given here.
type noise struct {
	zeros *live.Var
	// The origin's Variance is σ_k². It is filled in once the model is fitted.
	origin *sampling.Noise
	// residuals holds each donor's (y − μ)/σ, and NaN for other rows. The items of a list are correlated by them.
	residuals []float64
	// deviations holds σ_k once that has been done.
	deviations []float64
}

// newNoise returns a noise that goes together with its kindred, or on its own if those are nil.
func (f *filling) newNoise(with *kindred) *noise {
	rows := len(f.scope)
	origin := &sampling.Noise{
		Stage:     f.r.Name,
		Component: sampling.Imputation,
		Units:     f.r.From.Units,
		Variance:  make([]float64, rows),
	}
	n := &noise{zeros: live.Source(make([]float64, rows), origin), origin: origin}
	if with != nil {
		n.residuals = slices.Repeat([]float64{math.NaN()}, rows)
		with.join(f.r.Name, n)
	}
	return n
}

// noteResidual keeps a donor's residual, if the noise has kindred.
func (n *noise) noteResidual(row int, residual, variance float64) {
	if n.residuals != nil && variance > 0 {
		n.residuals[row] = residual / math.Sqrt(variance)
	}
}

// addedTo returns y + ε, which is what a fit reads.
func (n *noise) addedTo(stage string, observed *live.Var) *live.Var {
	return glm.Add(stage, observed, 1, n.zeros)
}

// takenFrom returns the imputed values − ε, which is what recipients get.
func (n *noise) takenFrom(stage string, imputed *live.Var) *live.Var {
	return glm.Add(stage, imputed, -1, n.zeros)
}

// estimateErrorVariance sets σ_k² = φ V_k for a fit's donors and for the recipients. V is the fit's variance
// function: 1 if it is linear, q for a ratio, μ (1 − μ) if logistic, and μ if Poisson.
func (f *filling) estimateErrorVariance(fit *fitted) {
	phi := f.dispersions(fit)
	origin := f.noise.origin
	// The errors of a class without recipients reach no imputed value, unless it is through a response model.
	counts := slices.Repeat([]bool{f.hasResponseModel()}, len(phi))
	for _, row := range kernel.Marked(f.recipients) {
		counts[f.classes.index[row]] = true
	}
	for row, v := range fit.variance {
		if !fit.donors[row] && !f.recipients[row] {
			continue
		}
		class := f.classes.index[row]
		origin.Variance[row] = kernel.If(counts[class], phi[class]*v)
		if fit.donors[row] {
			f.noise.noteResidual(row, fit.y.Values()[row]-fit.mean.Values()[row], phi[class]*v)
		}
	}
}

// fewDonors is the number of donors below which a class tells too little of its own errors.
const fewDonors = 5

// dispersions returns each class's φ, since each has a fit of its own. A class with few donors takes that of all
// classes together, and so does one whose regression has a coefficient for each donor, and leaves no residual.
func (f *filling) dispersions(fit *fitted) []float64 {
	y, mean := fit.y.Values(), fit.mean.Values()
	var all pearson
	byClass := make([]pearson, len(f.classes.names))
	for row, w := range f.r.From.Weight.Values() {
		if v := fit.variance[row]; fit.donors[row] && v > 0 {
			all.add(w, y[row]-mean[row], v)
			byClass[f.classes.index[row]].add(w, y[row]-mean[row], v)
		}
	}
	coefficients := len(fit.coefficients) / len(byClass)
	phi := make([]float64, len(byClass))
	for class, own := range byClass {
		if own.donors < fewDonors || own.donors <= coefficients {
			own = all
		}
		phi[class] = own.dispersion()
	}
	return phi
}

// pearson adds up the Pearson residuals of the donors whose V is not zero.
type pearson struct {
	squares, weight float64
	donors          int
}

func (p *pearson) add(w, e, v float64) {
	p.squares += w * e * e / v
	p.weight += w
	p.donors++
}

// dispersion returns φ = Σ w e²/V / Σ w, or 0 where negative weights would make it negative.
func (p *pearson) dispersion() float64 {
	if p.squares*p.weight <= 0 {
		return 0
	}
	return p.squares / p.weight
}

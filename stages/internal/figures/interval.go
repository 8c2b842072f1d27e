package figures

import (
	"math"

	"gonum.org/v1/gonum/mathext"

	"svypipe/internal/kernel"
	"svypipe/pipeline/estimate"
)

// Interval is a way to set confidence limits, by its name in a spec.
type Interval string

// The intervals.
const (
	Wald         Interval = "wald"
	Logit        Interval = "logit"
	Log          Interval = "log"
	KornGraubard Interval = "korn_graubard"
	Woodruff     Interval = "woodruff"
)

// Title names the interval in a note.
func (i Interval) Title() string {
	return map[Interval]string{
		Wald: "Wald", Logit: "logit", Log: "log", KornGraubard: "Korn-Graubard", Woodruff: "Woodruff",
	}[i]
}

// Flags of a row that has a standard error, but no interval.
const (
	noDF       estimate.Flag = "no degrees of freedom"
	noInterval estimate.Flag = "outside the range of its interval"
)

// SetLimits sets a figure's limits, or else its caution. It reads those that a quantile came with.
// Wald's limits are p ± t·se. Logit and log limits are Wald's on that scale, carried back, so that they stay in range.
// By the delta method the standard error there is se/(p(1 − p)) and se/p.
func (i Interval) SetLimits(f *estimate.Figure, critical *estimate.Critical) {
	if f.Empty != "" {
		return
	}
	p, se := f.Value, f.SE()
	low, high := math.NaN(), math.NaN()
	switch {
	case se == 0 && f.Caution == "" && (i != KornGraubard || f.DF == 0): // a census, or a control
		low, high = p, p
	case f.Caution == estimate.ExtremeValue, f.Caution == estimate.LoneRespondent:
	case !(f.DF > 0):
		f.Caution = noDF
	case i == KornGraubard:
		low, high = kornGraubardLimits(*f, critical)
		if f.Caution == estimate.NoVariation {
			f.Caution = "" // these limits allow for it
		}
	case f.Caution == estimate.NoVariation:
	case i == Woodruff && (!math.IsNaN(f.Low) || !math.IsNaN(f.High)):
		low, high = f.Low, f.High
	case i == Logit && p > 0 && p < 1:
		low, high = critical.Wald(math.Log(p/(1-p)), se/(p*(1-p)), f.DF)
		low, high = 1/(1+math.Exp(-low)), 1/(1+math.Exp(-high))
	case i == Log && p > 0:
		low, high = critical.Wald(0, se/p, f.DF)
		low = p * math.Exp(low)
		high = kernel.FiniteOr(p*math.Exp(high), math.NaN())
	case i == Wald || i == Woodruff: // Rubin's rules pool standard errors, not Woodruff's limits
		low, high = critical.Wald(p, se, f.DF)
	}
	f.Low, f.High = low, high
	if math.IsNaN(low+high) && f.Caution == "" {
		f.Caution = noInterval
	}
}

// kornGraubardLimits returns Clopper and Pearson's limits at the effective sample size of Korn and
// Graubard (1998): p(1 − p)/var × (t_{n−1}/t_df)², at most n, and n itself where p is 0 or 1.
func kornGraubardLimits(f estimate.Figure, critical *estimate.Critical) (low, high float64) {
	p := f.Value
	size := f.N
	if f.Spread > 0 && f.Variance > 0 {
		ratio := critical.T(f.N-1) / critical.T(f.DF)
		size = min(f.Spread/f.Variance*ratio*ratio, f.N)
	}
	if !(p >= 0 && p <= 1 && size > 0) {
		return math.NaN(), math.NaN()
	}
	low, high = 0, 1
	if p > 0 {
		low = mathext.InvRegIncBeta(size*p, size*(1-p)+1, critical.Tail())
	}
	if p < 1 {
		high = mathext.InvRegIncBeta(size*p+1, size*(1-p), 1-critical.Tail())
	}
	return low, high
}

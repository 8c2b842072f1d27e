package estimate

import (
	"math"
	"slices"

	"svypipe/pipeline/sampling"
)

// Flag says what is wrong with a figure, in the words of a table's flag column.
type Flag string

// The flags that other packages tell apart.
const (
	NoCases         Flag = "no cases"
	NoVariation     Flag = "no variation in the sample"
	NoStandardError Flag = "no standard error"
	Unmeasured      Flag = "replicates lack the variance of nonresponse"
	ExtremeValue    Flag = "an extreme has no standard error"
	LoneRespondent  Flag = "one respondent in a take-all stratum"
	TooFewDF        Flag = "too few degrees of freedom"
)

// Flags of a figure without an estimate.
const (
	noCasesInTerm   Flag = "no cases in one term"
	noCasesInClass  Flag = "no cases in a standardizing level"
	zeroDenominator Flag = "zero denominator"
	undefined       Flag = "zero denominator or undefined value"
)

// Flags of a figure that lacks only its standard error.
const (
	onePSU           Flag = "one PSU"
	onePSUInTerm     Flag = "one PSU in one term"
	lostInReplicate  Flag = "empty or undefined in some replicates"
	quantileInTerm   Flag = "a quantile in it has no standard error"
	negativeVariance Flag = "negative variance estimate"
)

// Flags of a figure that is shown.
const (
	quantileAtEdge Flag = "interval passes the end of the data"
	onePSUInClass  Flag = "one PSU in a standardizing level"
)

// LacksOnlyVariance reports whether the flag leaves an estimate without its standard error, and not without its value.
func (f Flag) LacksOnlyVariance() bool {
	lacking := []Flag{onePSU, onePSUInTerm, lostInReplicate, Unmeasured, quantileInTerm, negativeVariance}
	return slices.Contains(lacking, f)
}

// Figure is an estimate with what the sample says of its precision. Whatever is unknown is NaN.
type Figure struct {
	Value, Variance, DF float64
	Components          Components
	// N counts the sampled rows behind it.
	N float64
	// Empty says why it has no standard error, and perhaps no value. Caution says what else is wrong with it.
	Empty, Caution Flag
	// Sources says where the variance comes from, for an estimate in [Set.Overall].
	Sources []sampling.Source

	// The rest is set only for a [Series]. SRS is the variance that a simple random sample of N would have.
	SRS float64
	// Spread is a share's p(1 − p), or what takes its place after standardizing.
	Spread float64
	// Low and High are Woodruff's limits for a quantile.
	Low, High float64

	// sparse is set for a sum over no rows, or over one PSU's. Alone it is no estimate, but it is a sound term of
	// a mean over the imputations, and this is what it adds there.
	sparse *Figure
	// certain says that each of its rows was sure to be sampled.
	certain bool
}

// Components divides a variance by its source.
type Components struct{ Sampling, Response, Imputation, Model float64 }

func (c Components) times(factor float64) Components {
	return Components{c.Sampling * factor, c.Response * factor, c.Imputation * factor, c.Model * factor}
}

func (c Components) plus(other Components) Components {
	return Components{
		Sampling:   c.Sampling + other.Sampling,
		Response:   c.Response + other.Response,
		Imputation: c.Imputation + other.Imputation,
		Model:      c.Model + other.Model,
	}
}

// Blank returns a figure that has nothing but its size and its flag.
func Blank(n float64, why Flag) Figure {
	nan := math.NaN()
	f := Figure{Value: nan, DF: nan, N: n, Empty: why, Spread: nan, Low: nan, High: nan}
	f.dropVariance()
	return f
}

// SE returns the standard error.
func (f Figure) SE() float64 { return math.Sqrt(f.Variance) }

// PValue returns that of the two-sided t test of the estimate against 0, or NaN if it has no standard error.
func (f Figure) PValue() float64 {
	if !(f.Variance > 0) {
		return math.NaN()
	}
	t := f.Value / f.SE()
	return upperTail(t*t, 1, f.DF)
}

func (f *Figure) dropVariance() {
	f.Variance, f.SRS = math.NaN(), math.NaN()
	f.Components = f.Components.times(math.NaN())
}

// withhold takes from an empty figure what its flag says that it lacks.
func (f *Figure) withhold() {
	f.dropVariance()
	if !f.Empty.LacksOnlyVariance() {
		f.Value = math.NaN()
	}
}

// roundingShare is the share of an estimate's square below which its variance may be only rounding,
// or the solver's tolerance on a control total.
const roundingShare = 1e-17

// srsRoundingShare is the same for the variance of a simple random sample, which no solver enters.
const srsRoundingShare = 1e-26

// dropRounding makes zero of such a variance, since that noise would differ between processors.
func (f *Figure) dropRounding() {
	square := f.Value * f.Value
	if f.SRS < srsRoundingShare*square {
		f.SRS = 0
	}
	// Values that are large beside their spread have a tiny variance too, but not a tiny design effect.
	const leastDeff = 1e-12
	if f.Variance < roundingShare*square && (!(f.SRS > 0) || f.Variance < leastDeff*f.SRS) {
		f.Variance = 0
		f.Components = Components{}
	}
}

package estimate

import (
	"fmt"
	"math"
	"slices"

	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
)

func builtIn() []Estimator {
	probability := Constant{
		Valid: func(p float64) bool { return p > 0 && p < 1 },
		Rule:  "a quantile's probability has to be a number between 0 and 1, such as 0.25",
	}
	return []Estimator{
		{
			Name: "count", Usage: "count()", Help: "The number of units.",
			Traits: Traits{Total: true},
			Fit:    func(in *Arguments) (*live.Var, error) { return in.Count(), nil },
		},
		{
			Name: "total", Usage: "total(y)", Help: "The total of y.", Variables: 1,
			Traits: Traits{Total: true},
			Fit:    func(in *Arguments) (*live.Var, error) { return in.Total(in.Values[0]), nil },
		},
		{
			Name: "mean", Usage: "mean(y)", Help: "The mean of y.", Variables: 1,
			Traits: Traits{Average: true},
			Fit:    func(in *Arguments) (*live.Var, error) { return in.Mean(in.Values[0]), nil },
		},
		{
			Name: "proportion", Usage: "proportion(y)", Variables: 1,
			Help:   "The share that meets a condition, or the share in each category.",
			Traits: Traits{Average: true, Share: true, categories: true},
			Fit:    proportion,
		},
		{
			Name: "ratio", Usage: "ratio(y, x)", Help: "The total of y over that of x.", Variables: 2,
			Traits: Traits{Rate: true},
			Fit: func(in *Arguments) (*live.Var, error) {
				return in.Smooth(quotient, in.Total(in.Values[0]), in.Total(in.Values[1])), nil
			},
		},
		{
			Name: "quantile", Usage: "quantile(y, p)", Variables: 1, Constants: []Constant{probability},
			Help:   "The least y at or below which the share p lies.",
			Traits: Traits{Distribution: true, quantile: true},
			Fit:    func(in *Arguments) (*live.Var, error) { return in.quantile(in.Constants[0]), nil },
		},
		{
			Name: "median", Usage: "median(y)", Help: "The quantile at 0.5.", Variables: 1,
			Traits: Traits{Distribution: true, quantile: true},
			Fit:    func(in *Arguments) (*live.Var, error) { return in.quantile(0.5), nil },
		},
		{
			Name: "gini", Usage: "gini(y)", Help: "The Gini index, from 0 to 1.", Variables: 1,
			Traits: Traits{Distribution: true},
			Fit:    func(in *Arguments) (*live.Var, error) { return in.Direct(gini, in.Values...), nil },
		},
		{
			Name: "geomean", Usage: "geomean(y)", Help: "The geometric mean of y.", Variables: 1,
			Fit: geomean,
		},
		{
			Name: "variance", Usage: "variance(y)", Help: "The variance of y in the population.", Variables: 1,
			Traits: Traits{Distribution: true},
			Fit:    func(in *Arguments) (*live.Var, error) { return variance(in), nil },
		},
		{
			Name: "sd", Usage: "sd(y)", Help: "The standard deviation of y in the population.", Variables: 1,
			Traits: Traits{Distribution: true},
			Fit:    func(in *Arguments) (*live.Var, error) { return in.Smooth(root, variance(in)), nil },
		},
		{
			Name: "correlation", Usage: "correlation(y, x)", Help: "Pearson's correlation of y and x.", Variables: 2,
			Traits: Traits{Distribution: true},
			Fit:    func(in *Arguments) (*live.Var, error) { return in.Direct(correlation, in.Values...), nil },
		},
		{
			Name: "min", Usage: "min(y)", Help: "The least y in the sample, without a standard error.", Variables: 1,
			Traits: Traits{Distribution: true, Extreme: true},
			Fit:    func(in *Arguments) (*live.Var, error) { return extreme(in, math.Min), nil },
		},
		{
			Name: "max", Usage: "max(y)", Help: "The largest y in the sample, without a standard error.", Variables: 1,
			Traits: Traits{Distribution: true, Extreme: true},
			Fit:    func(in *Arguments) (*live.Var, error) { return extreme(in, math.Max), nil },
		},
	}
}

// quotient, root, logarithm and exponential are functions for [Arguments.Smooth], each with its derivative.

func quotient(x, slopes []float64) float64 {
	ratio := x[0] / x[1]
	slopes[0] = 1 / x[1]
	slopes[1] = -ratio * slopes[0]
	return ratio
}

func root(x, slopes []float64) float64 {
	y := math.Sqrt(x[0])
	slopes[0] = 0.5 / y
	return y
}

func logarithm(x, slopes []float64) float64 {
	slopes[0] = 1 / x[0]
	return math.Log(x[0])
}

func exponential(x, slopes []float64) float64 {
	slopes[0] = math.Exp(x[0])
	return slopes[0]
}

// proportion is the mean of an indicator, or of each level's.
func proportion(in *Arguments) (*live.Var, error) {
	y := in.Values[0]
	if in.levels > 0 {
		in.term.counts = in.by.countsByLevel(y, in.levels, in.term.subset)
		return in.Smooth(quotient, in.term.counts, repeated(in.stage(), in.Count(), in.levels)), nil
	}
	if zerosAndOnes(y.Values()) {
		return in.Mean(y), nil
	}
	// Imputed probabilities count as indicators.
	noIndicator := func(v float64) bool { return v != 0 && v != 1 && !(y.Live() && v > 0 && v < 1) }
	if rows := in.Rows(func(row int) bool { return noIndicator(y.Values()[row]) }); rows != "" {
		return nil, fmt.Errorf("proportion needs a condition here, and %s is neither 1 nor 0 in %s; "+
			"write proportion(%[1]s == …) or mean(%[1]s)", in.Names[0], rows)
	}
	return in.Mean(y), nil
}

// zerosAndOnes reports whether every value is 0, 1 or missing. They come at random, so it takes no branch.
func zerosAndOnes(values []float64) bool {
	others := 0
	for _, v := range values {
		others |= kernel.Bit(math.Abs(v*(1-v)) > 0)
	}
	return others == 0
}

// repeated returns so many copies of a vector, end to end.
func repeated(stage string, v *live.Var, times int) *live.Var {
	if times == 1 {
		return v
	}
	return live.Take(stage, v, slices.Repeat(kernel.Sequence(len(v.Values())), times))
}

// geomean is exp(Σ w log y / Σ w).
func geomean(in *Arguments) (*live.Var, error) {
	y := in.Values[0]
	if rows := in.Rows(func(row int) bool { return y.Values()[row] <= 0 }); rows != "" {
		return nil, fmt.Errorf("a geometric mean needs positive values, and %s is zero or negative in %s; "+
			"geomean(%[1]s, %[1]s > 0) leaves them out", in.Names[0], rows)
	}
	return in.Smooth(exponential, in.Mean(in.Smooth(logarithm, y))), nil
}

// extreme picks one of the values of each domain's rows that have a weight. It is held fixed.
func extreme(in *Arguments, pick func(a, b float64) float64) *live.Var {
	picked := kernel.Fill(make([]float64, in.by.count), math.NaN())
	y := in.Values[0].Values()
	for row, d := range in.by.support(in.term.subset).domain {
		switch {
		case d < 0:
		case math.IsNaN(picked[d]):
			picked[d] = y[row]
		default:
			picked[d] = pick(picked[d], y[row])
		}
	}
	return live.Fixed(picked)
}

package sampling

import (
	"context"

	"svypipe/pipeline/live"
)

// Statistic is a vector of estimates, as a function of some columns.
type Statistic interface {
	Inputs() []*live.Var
	// Evaluate sets the estimates for one replicate's inputs, with NaN for one that is undefined.
	// It is called from several goroutines at once.
	Evaluate(in [][]float64, estimates []float64) error
	// Seed adds the full-sample derivatives of estimates from to to-1 to the inputs' gradients.
	// Estimate j is their column j-from.
	Seed(from, to int, in []*live.Gradient)
}

// Request asks for the variance of a statistic.
type Request struct {
	Statistic Statistic
	// Estimates are the full-sample values. One that is NaN gets a variance of NaN.
	Estimates []float64
	// Units are the rows that the statistic is computed over.
	Units *Units
	// Support returns what [Method.SupportOf] said of the rows behind an estimate. It is nil if all rest on all rows.
	Support func(estimate int) Support
	// Covariance asks for the whole matrix, and suits few estimates.
	Covariance bool
	// Pairs asks for the variance of each first estimate minus the second too, if the method has that at hand.
	Pairs [][2]int32
	// HasTotals says that a total or count is among the estimates, which ignorable_strata refuses.
	HasTotals bool
	// Model adds, as Seed does, each row's m_k for `inference: model`: w_k ∂θ/∂w_k at the final
	// weights, centred for a total or count.
	Model func(from, to int, m *live.Gradient) error
	// Response is the product of each row's response probabilities, or nil for 1.
	Response []float64
	// Name names an estimate in a warning that its interval may not cover. Without it, none is looked for.
	Name func(estimate int) string
	// Rare reports whether an estimate is the share of an event that few rows have, or lack. It may be nil.
	Rare func(estimate int) bool
	// Overall lists the estimates whose [Result.Sources] are wanted.
	Overall []int
	// Pick returns the statistic of some estimates. Without it, nothing is tried that looks at only a few of them.
	Pick func(estimates []int) Statistic
}

// Result is the variance of each estimate.
type Result struct {
	// Variance is the sum of the components. It is NaN for an estimate that some replicate lacks, unless
	// such replicates are dropped.
	// Joint probabilities can make it negative.
	Variance []float64
	// The components have a value for each estimate, and 0 where they do not arise.
	Sampling, Response, Imputation, Model []float64
	// Covariance is set if it was asked for.
	Covariance *live.Block
	// Pairs has the variances of the request's pairs, or is nil if the method did not give them.
	Pairs *Result
	// Unmeasured marks the estimates whose variance is NaN because replicates lack that of nonresponse. It may be nil.
	Unmeasured []bool
	// DF is nil unless the estimates have degrees of freedom of their own, which are at most their supports'.
	DF []float64
	// Sources says where the variance of an overall estimate comes from, if the method can tell.
	Sources  map[int][]Source
	Warnings []string
}

// Source is a part of a variance: a stratum of a design, or what another stage adds.
type Source struct {
	Stage, Part string
	Share       float64
}

// Support is what a domain's variance rests on.
type Support struct {
	DF float64
	// Lonely says that the domain's variance cannot be estimated: all its rows lie in one PSU, or in strata of one PSU
	// with no other stratum to average.
	Lonely bool
	// Certain says that it has rows, and that each was taken with certainty at every stage of sampling.
	Certain bool
	// Averaging is nil unless the design has strata of one unit, and the method averages.
	Averaging *Averaging
}

// Averaging says how a domain's other strata stand in for its strata of one unit.
type Averaging struct {
	// Factors multiply the variance of each sampling stage.
	Factors []float64
}

// Method is a way to estimate variances: what a variance stage hands to the stages below it.
type Method interface {
	Estimate(ctx context.Context, request Request) (Result, error)
	// Support describes each domain. domain gives each row of units its domain, or -1 where the
	// row is in none or has no weight.
	Support(units *Units, domain []int32, domains int) []Support
	// SupportOf is the general form, for domains that may overlap. Support is this of their [Partition].
	SupportOf(units *Units, domains []Rows) []Support
	// Traits says what kind of method it is.
	Traits() Traits
	// String names the method for a table's notes.
	String() string
}

// Traits tell the kinds of variance method apart.
type Traits struct {
	// Linearized is false for replicates.
	Linearized bool
	// Jackknife says that its replicates follow linear forms, as linearization does.
	Jackknife bool
	// Model says that the variance is about a model's parameter, and not the finite population's.
	Model bool
}

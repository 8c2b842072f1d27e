// Package figures turns measured estimates into the rows that a table or a banner book shows.
//
// A [Row] is one figure as it is shown. An [Interval] gives it limits, [Rules] flag or suppress it,
// and [Difference] holds the difference of two rows to what is known of each.
package figures

import (
	"cmp"
	"math"
	"strings"

	"svypipe/internal/kernel"
	"svypipe/pipeline/estimate"
	"svypipe/pipeline/stage"
)

// Kind is what a standard of publication has to know of an estimate.
type Kind struct {
	// Share says that it is one proportion, or one mean of zeros and ones, and Counts that it has a total or a rate.
	Share, Counts bool
}

// Row is a figure as it is shown.
type Row struct {
	estimate.Figure
	Kind Kind
	// Hidden says that there is an estimate, which is not shown for want of a standard error.
	Hidden     bool
	Suppressed bool
	RuleFlags  []string
	// Events is needed only if a preset counts them.
	Events estimate.Events

	// doubt is the figure's caution before it got its interval. It holds for what is computed from the figure too.
	doubt estimate.Flag
	keeps bool
}

// NewRow takes a measured figure. keeps says that an estimate is shown even if it lacks its standard error.
func NewRow(f estimate.Figure, kind Kind, keeps bool) Row {
	r := Row{Figure: f, Kind: kind, doubt: f.Caution, keeps: keeps}
	if f.Empty != "" {
		r.Figure, r.Hidden = emptied(f, keeps)
	}
	return r
}

// emptied returns what is shown of a figure without a standard error, and reports whether that hides an estimate.
func emptied(f estimate.Figure, keeps bool) (shown estimate.Figure, hidden bool) {
	shown = estimate.Blank(f.N, f.Empty)
	exists := f.Empty.LacksOnlyVariance() && !math.IsNaN(f.Value)
	keeps = keeps || f.Empty == estimate.Unmeasured // such a domain has rows enough
	if exists && keeps {
		shown.Value = f.Value
	}
	return shown, exists && !keeps
}

// Flag returns the row's cell in the flag column.
func (r *Row) Flag() string { return JoinFlags(cmp.Or(r.Empty, r.Caution), r.RuleFlags) }

// JoinFlags spells a figure's own flag and those of rules as one cell.
func JoinFlags(own estimate.Flag, ofRules []string) string {
	if own == "" {
		return strings.Join(ofRules, "; ")
	}
	return strings.Join(append([]string{string(own)}, ofRules...), "; ")
}

// Status says what became of the row.
func (r *Row) Status() stage.Status {
	if r.Suppressed {
		return stage.Suppressed
	}
	return stage.StatusOf(r.Figure)
}

// lacksVariance reports whether there is an estimate, shown or not, without a standard error.
func (r *Row) lacksVariance() bool { return r.Status() == stage.NoSE || r.Empty.LacksOnlyVariance() }

// Deff is the design effect: the variance over that of a simple random sample of n, with replacement.
func (r *Row) Deff() float64 { return kernel.FiniteOr(r.Variance/r.SRS, math.NaN()) }

// CV is the coefficient of variation.
func (r *Row) CV() float64 { return kernel.FiniteOr(r.SE()/math.Abs(r.Value), math.NaN()) }

// effectiveN is the size of a simple random sample that would be as precise, and at most n.
// That is p(1 − p)/variance for a share, and n/deff for anything else.
func (r *Row) effectiveN() float64 {
	share := r.Kind.Share
	switch {
	case r.Variance == 0 || share && r.Spread == 0:
		return r.N
	case share:
		return min(r.Spread/r.Variance, r.N)
	}
	return min(r.N/r.Deff(), r.N)
}

// Difference holds a measured difference to what is known of its two sides. It is no better than either.
// relative says that it is their ratio less 1.
func Difference(d estimate.Figure, this, versus *Row, relative bool) estimate.Figure {
	if this.Suppressed || versus.Suppressed {
		return estimate.Blank(math.NaN(), "")
	}
	d.Empty = cmp.Or(this.Empty, versus.Empty, d.Empty)
	d.Caution = cmp.Or(this.doubt, versus.doubt)
	// sides is the variance that the difference would have, if the two were independent.
	sides := this.Variance + versus.Variance
	if relative {
		sides /= versus.Value * versus.Value
	}
	switch {
	case math.IsNaN(this.Value + versus.Value):
		d = estimate.Blank(d.N, d.Empty)
	case d.Empty != "":
		d, _ = emptied(d, this.keeps)
	case math.IsNaN(sides), sides == 0 && d.Caution == estimate.NoVariation:
		d.Variance = math.NaN()
	case sides == 0 || d.Variance < 1e-12*sides: // controls fix it, or the two sides are one
		d.Variance = 0
	case !(d.DF > 0):
		d.Caution = noDF
	}
	return d
}

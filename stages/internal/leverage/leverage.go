// Package leverage enlarges the residuals of a fit, which are too small because the fit was drawn towards them.
//
// Under linearization, an estimate's derivative by the weight that a calibration or regression reads is a multiple
// of that fit's residuals. A [Fit] marks the weight on the tape, and [Fit.Stretch] gives the factor by which each
// row's derivative is multiplied there. All the stages above then see the enlarged residuals.
//
// A residual with the leverage h has 1 − h of its error's variance, so it is divided by √(1 − h) (Valliant 2002).
// The design's formula has the factor n/(n − 1) for a stratum of n PSUs, which makes up for the stratum's mean already.
// So h is only the leverage beyond that mean's, and a calibration to the strata's sizes is not corrected twice.
package leverage

import (
	"math"
	"slices"

	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
	"svypipe/pipeline/sampling"
	"svypipe/stages/internal/solve"
)

// Fit is the step that marks a fit's weight. It changes nothing.
type Fit struct {
	live.Alias
	Stage string
	Units *sampling.Units
	// Solution is set once the equation is solved.
	Solution *solve.Solution
	// Regression says that the residuals are the equation's own, and not those of whatever is estimated below it.
	Regression bool
	// Twice says that the weights were fitted to the same residuals, as P-S weights are. Those are divided by 1 − h.
	Twice bool
}

// Mark returns weight as a column of its own, which the fit has to read wherever it needs the weight.
func (f *Fit) Mark(weight *live.Var) *live.Var {
	return live.Apply(f.Stage, f, len(weight.Values()), weight)
}

// PSUs are the sampling units of a fit's rows.
type PSUs struct {
	// Rows lists each PSU's rows, and Strata each stratum's PSUs.
	Rows   sampling.Members
	Strata [][]int32
	// Centred says that the variance compares each PSU with its stratum's mean.
	Centred bool
	// Pooled is nil without periods. With them the fields above have each period apart, and Pooled has a PSU's rows of
	// all periods together. Period gives each row its period.
	Pooled *PSUs
	Period []int32
}

// Stretch returns the factor on each row's residual.
func (f *Fit) Stretch(psus PSUs) ([]float64, error) {
	hat, err := f.Solution.Hat()
	if err != nil {
		return nil, err
	}
	factors := kernel.Ones(len(hat.U))
	s := stretching{Hat: hat, PSUs: psus, factors: factors, power: 0.5}
	if psus.Pooled != nil && s.spansPeriods() {
		s.PSUs = *psus.Pooled
	}
	if f.Twice {
		s.power = 1
	}
	if !f.Regression || !s.byDirection() {
		s.byTotal()
	}
	return factors, nil
}

// stretching is the work of finding a fit's factors.
type stretching struct {
	solve.Hat
	PSUs
	power   float64
	factors []float64
}

// spansPeriods reports whether some parameter is fitted to rows of two periods. A PSU then draws the fit towards
// itself with all its periods. Otherwise each period is a fit of its own, and is corrected as it would be alone.
func (s *stretching) spansPeriods() (spans bool) {
	periodOf := slices.Repeat([]int32{-1}, s.X.Columns)
	for row, u := range s.U {
		s.each(int32(row), func(column int, x float64) {
			if u > 0 && x != 0 {
				spans = spans || periodOf[column] >= 0 && periodOf[column] != s.Period[row]
				periodOf[column] = s.Period[row]
			}
		})
	}
	return spans
}

// factor returns that of a residual with the leverage h. One that is fitted exactly is 0, and no factor restores it.
// It is left alone, as Bell and McCaffrey's generalized inverse does, so that rounding is not blown up.
func (s *stretching) factor(h float64) float64 {
	const exact = 1 - 1e-6
	if !(h > 0 && h < exact) {
		return 1
	}
	return math.Pow(1-h, -s.power)
}

// each calls add with every number in a row of X.
func (s *stretching) each(row int32, add func(column int, x float64)) {
	for _, t := range s.X.Terms {
		column, x := t.Offset, 1.0
		if t.Index != nil {
			if t.Index[row] < 0 {
				continue
			}
			column += int(t.Index[row])
		}
		if t.Value != nil {
			x = t.Value[row]
		}
		add(column, x)
	}
}

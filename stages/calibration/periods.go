package calibration

import (
	"svypipe/internal/kernel"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/terms"
)

// warnOfPooledPeriods warns if the weights of several periods together came down to about those of one.
// The targets were then one period's population, and each period's totals are too small by the number of periods.
func warnOfPooledPeriods(r *stage.Run, out *stage.Output) {
	// Undercoverage may have left the incoming weights this many times too small.
	const slack = 1.4
	periods := terms.CountPeriods(r.From.Units, r.From.Active())
	if periods < 2 {
		return
	}
	before, after := kernel.Sum(r.From.Weight.Values()), kernel.Sum(out.Data.Weight.Values())
	if after < slack*before/float64(periods) {
		r.Warnf(r.At, "it brings %d periods together down to about the size of one, so each period's totals are too "+
			"small; name the period in `within`. For pooled weights, `rescale` by 1 / %[1]d above this stage", periods)
	}
}

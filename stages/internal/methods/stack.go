package methods

import (
	"fmt"
	"slices"

	"svypipe/pipeline/live"
	"svypipe/pipeline/sampling"
)

// This file has the variance of a stack of independent samples. Its lineage begins at the multipliers of its parts,
// so each method adds up the parts' variances as it does those of any designs behind an estimate:
//
//	V = Σ_p V_p,        df = Σ_p df_p.

// stackMark is the step by which a stack's declaration that its parts are independent can be found on a tape.
type stackMark struct {
	live.Alias
	parts []*sampling.Design
}

// Stacked marks a column of a stack, so that the designs of its parts count as independent whatever their files.
func Stacked(stack *sampling.Design, column *live.Var) *live.Var {
	return live.Apply(stack.Stage, stackMark{parts: stack.Parts}, len(column.Values()), column)
}

// stackedTogether reports whether two designs are parts of one stack on a tape.
func stackedTogether(tape *live.Tape, a, b *sampling.Design) bool {
	for mark := range live.Find[stackMark](tape) {
		if slices.Contains(mark.parts, a) && slices.Contains(mark.parts, b) {
			return true
		}
	}
	return false
}

// ownDesigns returns the designs that drew the estimates' own rows.
func (o Options) ownDesigns() []*sampling.Design {
	if o.Design.Parts != nil {
		return o.Design.Parts
	}
	return []*sampling.Design{o.Design}
}

// stackSupport adds up what each part gives a domain. A domain is certain if it is so in every part that has its
// rows. It is lonely if it is so in some part, and no other has a variance of its own.
func stackSupport(
	units *sampling.Units, domains []sampling.Rows, ofPart func(*sampling.Units, []sampling.Rows) []sampling.Support,
) []sampling.Support {
	sampled, _ := units.RowsIn(units.Design.Units)
	supports := make([]sampling.Support, len(domains))
	uncertain, varied := make([]bool, len(domains)), make([]bool, len(domains))
	first := int32(0)
	for _, part := range units.Design.Parts {
		end := first + int32(len(part.Weight))
		within := make([]sampling.Rows, len(domains))
		for d, domain := range domains {
			within[d] = sampling.Rows{rowsBetween(domain, sampled, first, end)}
		}
		for d, own := range ofPart(part.Units, within) {
			if len(within[d][0]) == 0 {
				continue
			}
			uncertain[d] = uncertain[d] || !own.Certain
			varied[d] = varied[d] || !own.Certain && !own.Lonely
			supports[d].DF += own.DF
			supports[d].Certain = !uncertain[d]
			supports[d].Lonely = uncertain[d] && !varied[d]
		}
		first = end
	}
	return supports
}

// rowsBetween returns a domain's sampled rows from first to end-1, counted from first.
// sampled gives each row's place among the design's rows, and is nil for those themselves.
func rowsBetween(domain sampling.Rows, sampled []int32, first, end int32) (own []int32) {
	for _, rows := range domain {
		for _, row := range rows {
			if sampled != nil {
				row = sampled[row]
			}
			if first <= row && row < end {
				own = append(own, row-first)
			}
		}
	}
	return own
}

// refuseLossBelowStack refuses replicates where they would lack variance without a word: what they lack of a noise
// is measured in the design that drew its rows, and the rows of a stack have several.
func refuseLossBelowStack(tape *live.Tape) error {
	for _, source := range tape.Sources() {
		noise, isNoise := source.Origin().(*sampling.Noise)
		if !isNoise || noise.Units.Design.Parts == nil || noise.Units.Design.Layout.Tiers[0].Fraction == nil {
			continue
		}
		return fmt.Errorf("replicates cannot measure the variance that stage %s adds below the stack %s, "+
			"whose parts have finite population corrections; use linearization, or do that step in each part",
			noise.Stage, noise.Units.Design.Stage)
	}
	return nil
}

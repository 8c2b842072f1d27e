package methods

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"svypipe/internal/kernel"
	"svypipe/internal/work"
	"svypipe/pipeline/live"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/sampling"
)

// Replication is a set of solved replicates. It keeps each one's parameters, and never its weights.
type Replication struct {
	settings Replicates
	// own is the planner of the design that the estimates are over. Of a stack, parts has them all, and own the first.
	own        *planner
	parts      []*planner
	designs    []*sampling.Design
	replicates []replicate
	// remainders has what the replicates of each design do not measure.
	remainders map[*sampling.Design]remainder
	// linear takes the variances apart by stratum. It is nil for supplied replicates, which hide the design.
	linear *Linearization

	Designs []Summary
	// Dropped lists the replicates that failed, by their number from 1.
	Dropped  []int
	Warnings []string
}

// replicate changes some designs together, and leaves the others at their full sample.
type replicate struct {
	// number is its place among all, from 1, before any were dropped.
	number      int
	coefficient float64
	// It is replicate index of each of the plans.
	plans []*plan
	index int
	// solution has the parameters of every step.
	solution live.Solution
}

// solve finds every replicate's parameters, and drops those that fail if it may.
func (m *Replication) solve(ctx context.Context, tape *live.Tape) error {
	work.Need(len(m.replicates)*tape.Width()/2, "the parameters of all replicates")
	failures := make([]error, len(m.replicates))
	err := m.each(ctx, tape, func(w *worker, i int) (err error) {
		m.replicates[i].solution, err = w.replay.Solve(w.changes(m.replicates[i]))
		return m.note(failures, i, err)
	})
	if err != nil {
		return err
	}
	rescale, warning, err := m.excuse(failures)
	if warning == "" {
		return err
	}
	m.Warnings = append(m.Warnings, warning)
	kept := m.replicates[:0]
	for i, r := range m.replicates {
		if failures[i] == nil {
			r.coefficient *= rescale
			kept = append(kept, r)
		} else {
			m.Dropped = append(m.Dropped, r.number)
		}
	}
	m.replicates = kept
	return nil
}

// Technique returns how the replicates were made.
func (m *Replication) Technique() Technique { return m.settings.Technique }

func (m *Replication) String() string {
	return fmt.Sprintf("%s with %s", m.settings.Technique, problem.Count(len(m.replicates), "replicate"))
}

// Coefficients returns each replicate's c in Σ c (θ_r − θ)².
func (m *Replication) Coefficients() []float64 {
	coefficients := make([]float64, len(m.replicates))
	for i, r := range m.replicates {
		coefficients[i] = r.coefficient
	}
	return coefficients
}

// Regenerator returns a function that gives a column's values in a replicate. The function is for
// one goroutine, and what it returns is valid until its next call.
func (m *Replication) Regenerator(column *live.Var) func(replicate int) ([]float64, error) {
	w := m.newWorker(live.NewTape(column))
	return func(i int) ([]float64, error) {
		outputs, err := w.outputs(m.replicates[i])
		if err == nil && slices.ContainsFunc(outputs[0], func(v float64) bool { return !kernel.Finite(v) }) {
			err = errors.New("it has a weight that is not a finite number")
		}
		if err != nil {
			return nil, fmt.Errorf("%s failed: %w", m.name(i), unplaced(err))
		}
		return outputs[0], nil
	}
}

// Support implements [sampling.Method].
func (m *Replication) Support(units *sampling.Units, domain []int32, domains int) []sampling.Support {
	return m.SupportOf(units, sampling.Partition(domain, domains))
}

// Traits implements [sampling.Method].
func (m *Replication) Traits() sampling.Traits {
	return sampling.Traits{Jackknife: m.settings.Technique.isOneOf(Jackknife, PairedJackknife, GroupJackknife)}
}

// SupportOf implements [sampling.Method]. A technique with a chosen number R of replicates has at most R − 1
// degrees of freedom. Supplied replicates hide the design, so that is all there is to go by.
func (m *Replication) SupportOf(units *sampling.Units, domains []sampling.Rows) []sampling.Support {
	if units.Design.Parts == nil {
		return m.settings.withDF(m.supportIn(m.own, units, domains))
	}
	supports := stackSupport(units, domains, func(part *sampling.Units, domains []sampling.Rows) []sampling.Support {
		return m.supportIn(m.parts[slices.Index(m.designs, part.Design)], part, domains)
	})
	if m.settings.shared() { // the same R replicates serve all parts
		for d := range supports {
			supports[d].DF = min(supports[d].DF, m.mostDF(m.own.design))
		}
	}
	return m.settings.withDF(supports)
}

// supportIn is [Replication.SupportOf] for rows of one planner's design.
func (m *Replication) supportIn(p *planner, units *sampling.Units, domains []sampling.Rows) []sampling.Support {
	layout := p.layout
	technique := m.settings.Technique
	usesEveryTier := technique.isOneOf(Bootstrap, Supplied) || len(layout.Tiers) == 1
	supports := support(p.tiers, usesEveryTier, units, domains)
	if technique == Supplied || layout.Scheme == sampling.Poisson {
		allowSingleRows(layout, supports)
	}
	limit := m.mostDF(p.design)
	for d := range supports {
		switch technique {
		case Supplied:
			supports[d].DF = limit
		case GroupJackknife, Bootstrap, SuccessiveDifference:
			supports[d].DF = min(supports[d].DF, limit)
		}
	}
	return supports
}

// mostDF returns one less than the replicates of the technique's plan for a design, which is its first plan.
func (m *Replication) mostDF(design *sampling.Design) float64 {
	var main *plan
	count := 0
	for _, r := range m.replicates {
		for _, p := range r.plans {
			if main == nil && p.design == design {
				main = p
			}
			count += kernel.Bit(p == main)
		}
	}
	return float64(count - 1)
}

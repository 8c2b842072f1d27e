package estimate

import (
	"math"
	"slices"

	"svypipe/internal/kernel"
)

// This file says what a series' figures can be trusted for. An awkward domain gets a flag, and never a standard error
// that the sample does not support.

// describe completes the series' figures, which have their variances. srs has those of simple random samples.
func (s *Series) describe(figures []Figure, srs []float64) {
	s.settle()
	supports, spreads := s.supports(), s.spreads()
	extreme := s.uses(func(t Traits) bool { return t.Extreme })
	for i := range figures {
		f := &figures[i]
		d := i % s.by.count
		if s.kinks[i] || !kernel.Finite(f.Value) {
			f.Value = math.NaN()
		}
		f.Empty = s.whyEmpty(f, d, supports[d], extreme)
		if f.Empty == onePSU && f.sparse != nil && s.countsOverPeriods() {
			*f = *f.sparse
			f.DF = supports[d].df
		}
		if f.sparse != nil {
			f.sparse.SRS = kernel.FiniteOr(srs[i], 0)
		}
		if f.Empty != "" {
			f.withhold()
			continue
		}
		f.SRS = srs[i]
		if spreads != nil {
			f.Value = snapShare(f.Value)
			f.Spread = spreads[i]
		}
		f.dropRounding()
		switch {
		case extreme:
			f.dropVariance()
			f.DF = math.NaN()
			f.Caution = ExtremeValue
		case s.woodruff() != nil:
			s.woodruff().intervals[d].describe(f)
		default:
			f.Caution = s.caution(f, d)
		}
		if f.Caution == "" && f.Variance == 0 && s.readsValues() && s.by.sample().hasLoneRespondents(supports[d]) {
			f.dropVariance()
			f.Caution = LoneRespondent
		}
	}
}

// countsOverPeriods reports whether the series is made of counts, in a sample with periods. Such a count is shown even
// if it lies in one PSU: a table of flows between states always has a few rare cells, and has to add up to each
// period's stocks. The variance of a count is unbiased however few rows it has, and it gives away no unit's value.
func (s *Series) countsOverPeriods() bool {
	return s.by.sample().Units.Periods != nil && s.overalls == nil && !s.readsValues()
}

// readsValues reports whether some term of the series is more than a count.
func (s *Series) readsValues() bool {
	return slices.ContainsFunc(s.terms, func(t *term) bool { return len(t.variables) > 0 })
}

// describe gives a quantile's figure its limits. Without both of them it has no standard error.
func (i woodruffInterval) describe(f *Figure) {
	f.Low, f.High = i.low, i.high
	if !i.open {
		return
	}
	f.dropVariance()
	if f.DF > 0 {
		f.Caution = quantileAtEdge
	}
}

// woodruff returns the line of a series that is one quantile and nothing more, or else nil.
func (s *Series) woodruff() *woodruff {
	if !s.plain || s.terms == nil {
		return nil
	}
	return s.terms[0].woodruff
}

// settle asks the variance method about the rows of each term.
func (s *Series) settle() {
	sample := s.by.sample()
	sample.settle(s.supports())
	for _, t := range s.terms {
		for _, one := range append([]*term{t}, t.inner...) {
			sample.settle(s.by.support(one.subset).each)
		}
		if s.by.parts != nil {
			sample.settle(s.by.parts.support(t.subset).each)
		}
	}
	for _, o := range s.overalls {
		o.series.settle()
	}
}

// whyEmpty returns the flag of an estimate that cannot be given with a standard error, or "".
// An extreme value needs none.
func (s *Series) whyEmpty(f *Figure, d int, support *Support, extreme bool) Flag {
	switch {
	case support.n == 0:
		return NoCases
	case extreme && !math.IsNaN(f.Value):
		return ""
	case support.lonely:
		return onePSU
	}
	if flag := s.termFlag(d, s.woodruff() != nil); flag != "" {
		return flag
	}
	switch {
	case math.IsNaN(f.Value) && s.plain && s.terms != nil && s.terms[0].inner == nil:
		return zeroDenominator
	case math.IsNaN(f.Value):
		return undefined
	case !kernel.Finite(f.Variance), s.woodruff() != nil && s.woodruff().intervals[d].lost:
		return s.by.sample().lostVariance(support)
	}
	return ""
}

// termFlag returns the flag of a domain in which some part of the formula lacks rows or a variance, or "".
// alone says that the formula is one quantile, which is shown even without a standard error.
func (s *Series) termFlag(d int, alone bool) Flag {
	for _, t := range s.terms {
		for _, inner := range t.inner {
			if flag := inner.flag(d); flag != "" {
				return flag
			}
		}
		switch {
		case t.flag(d) != "":
			return t.flag(d)
		case s.someClass(t, d, func(part *Support) bool { return part.n == 0 }):
			return noCasesInClass
		case t.woodruff != nil && !alone && t.woodruff.intervals[d].open:
			return quantileInTerm
		}
	}
	for _, o := range s.overalls {
		if o.group[d] < 0 {
			return noCasesInTerm
		}
		if flag := o.series.termFlag(int(o.group[d]), false); flag != "" {
			return flag
		}
	}
	return ""
}

// flag says why the term's own rows in domain d give it no value or no variance, or is "".
func (t *term) flag(d int) Flag {
	own := t.by.support(t.subset).each[d]
	switch {
	case t.traits.Total: // a sum over no rows, or one PSU's, is a sound term
	case own.n == 0:
		return noCasesInTerm
	case own.lonely && !t.traits.Extreme:
		return onePSUInTerm
	}
	return ""
}

// someClass reports whether holds is true of a term's rows in a class of domain d that has a standard share.
func (s *Series) someClass(t *term, d int, holds func(part *Support) bool) bool {
	for class, share := range s.by.shares {
		if share > 0 && holds(s.by.parts.support(t.subset).each[d*len(s.by.shares)+class]) {
			return true
		}
	}
	return false
}

// caution returns the flag of a figure that is shown but should be doubted, or "".
func (s *Series) caution(f *Figure, d int) Flag {
	// A total of equal values can have no variance because the design or a control fixes it.
	if f.Variance == 0 && f.SRS == 0 && (f.Value == 0 || !s.uses(func(t Traits) bool { return t.Total })) {
		return NoVariation
	}
	for _, t := range s.terms {
		if s.someClass(t, d, func(part *Support) bool { return part.lonely }) {
			return onePSUInClass
		}
	}
	return ""
}

// snapShare makes 1 of a share that misses it because its two sums round differently.
func snapShare(p float64) float64 {
	if math.Abs(p-1) < 1e-13 {
		return 1
	}
	return p
}

// spreads returns n Σ W² p(1 − p)/n_g over each domain's classes, which without classes is p(1 − p).
// It returns nil unless the series is a share.
func (s *Series) spreads() []float64 {
	if !s.Share {
		return nil
	}
	t := s.terms[0]
	parts, shares := s.by, []float64{1}
	if s.by.parts != nil {
		parts, shares = s.by.parts, s.by.shares
	}
	domainRows, partRows := s.supports(), parts.support(t.subset).each
	spreads := make([]float64, s.Len())
	classes := len(shares)
	for i, p := range t.parts.Values() {
		share := shares[i%classes]
		part := i % parts.count
		if share > 0 {
			p = snapShare(p)
			sizes := float64(domainRows[part/classes].n) / float64(partRows[part].n)
			spreads[i/classes] += sizes * share * share * p * (1 - p)
		}
	}
	return spreads
}

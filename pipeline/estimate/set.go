package estimate

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
	"svypipe/pipeline/sampling"
)

// Set is some estimates: a keyed, live vector.
type Set struct {
	// Keys has a row for each estimate, and names it. It is nil if the stage keeps the names itself.
	Keys  *arrowio.Frame
	Value *live.Var
	// Support has the rows behind each estimate, or one entry for all of them.
	Support []*Support
	// Blocks lists the sizes of the runs of estimates whose covariances are wanted. They add up to the number of
	// estimates, or else there are none.
	Blocks []int
	// Name names an estimate in a warning that its interval may not cover. Without it or Keys, none is looked for.
	Name func(estimate int) string
	// Overall lists the few estimates that are to have [Figure.Sources].
	Overall []int

	// series are those that the set was joined from, if any.
	series []*Series
	// sums marks the estimates that are made of totals alone, and so have a value in a domain without rows.
	sums []bool
	// shares marks those that lie between 0 and 1 by their nature.
	shares []bool
	// subtraction is set if it holds the differences of another set,
	// and subtracted while it is measured for such a set.
	subtraction, subtracted *subtraction
}

// Join returns some series of one sample, end to end.
func Join(series ...*Series) Set {
	set := Set{series: series}
	values := make([]*live.Var, len(series))
	for i, s := range series {
		values[i] = s.value
		s.findInformingRows()
		set.Support = append(set.Support, slices.Repeat(s.supports(), s.levels)...)
		set.sums = append(set.sums, s.sums()...)
		set.shares = append(set.shares, slices.Repeat([]bool{s.Share}, s.Len())...)
	}
	set.Value = live.Stack(series[0].by.stage(), values...)
	return set
}

// Pair names two estimates of a set.
type Pair struct{ This, Versus int }

// Differences returns This − Versus for each pair, or with relative This/Versus − 1. Each rests on the rows of both.
func (s Set) Differences(stage string, pairs []Pair, relative bool) Set {
	this, versus := make([]int32, len(pairs)), make([]int32, len(pairs))
	differences := Set{Support: make([]*Support, len(pairs))}
	unions := map[[2]*Support]*Support{}
	for i, p := range pairs {
		this[i], versus[i] = int32(p.This), int32(p.Versus)
		sides := [2]*Support{s.supportOf(p.This), s.supportOf(p.Versus)}
		if unions[sides] == nil {
			unions[sides] = Union(sides[:]...)
		}
		differences.Support[i] = unions[sides]
		differences.sums = append(differences.sums, !relative && s.isSum(p.This) && s.isSum(p.Versus))
	}
	compare := func(x, slopes []float64) float64 {
		if relative {
			return quotient(x, slopes) - 1
		}
		slopes[0], slopes[1] = 1, -1
		return x[0] - x[1]
	}
	differences.Value = smooth(stage, compare, live.Take(stage, s.Value, this), live.Take(stage, s.Value, versus))
	if !relative && len(pairs) > 0 {
		differences.subtraction = &subtraction{of: s.Value, pairs: make([][2]int32, len(pairs))}
		for i := range pairs {
			differences.subtraction.pairs[i] = [2]int32{this[i], versus[i]}
		}
	}
	return differences
}

// Shares returns each element of a vector over the sum of its block. blocks lists their sizes.
func Shares(stage string, counts *live.Var, blocks []int) *live.Var {
	var block []int32
	for b, size := range blocks {
		block = append(block, slices.Repeat([]int32{int32(b)}, size)...)
	}
	sums := live.SumBy(stage, counts, nil, block, len(blocks))
	return smooth(stage, quotient, counts, live.Take(stage, sums, block))
}

func (s Set) supportOf(estimate int) *Support {
	if len(s.Support) == 1 {
		return s.Support[0]
	}
	return s.Support[estimate]
}

func (s Set) isSum(estimate int) bool { return s.sums != nil && s.sums[estimate] }

// isRare reports whether an estimate is a share that stands for fewer than ten of its rows, or for all but so few.
func (s Set) isRare(estimate int) bool {
	const few = 10
	p := s.Value.Values()[estimate]
	return s.shares != nil && s.shares[estimate] && float64(s.supportOf(estimate).n)*min(p, 1-p) < few
}

// namer returns Name, or else what names an estimate by its keys, or else nil.
func (s Set) namer() func(estimate int) string {
	if s.Name != nil || s.Keys == nil {
		return s.Name
	}
	return func(estimate int) string {
		var keys []string
		for _, name := range s.Keys.Names() {
			keys = append(keys, s.Keys.Column(name).Text(estimate))
		}
		return "the estimate for " + strings.Join(keys, ", ")
	}
}

// review holds a set to what its fields promise.
func (s Set) review() error {
	if s.Value == nil {
		return errors.New("its plugin gave estimates without values")
	}
	count, inBlocks := len(s.Value.Values()), 0
	for _, size := range s.Blocks {
		inBlocks += size
	}
	switch {
	case len(s.Support) != 1 && len(s.Support) != count || slices.Contains(s.Support, nil):
		return errors.New("its plugin has to say which rows each of its estimates rests on")
	case s.Keys != nil && s.Keys.Rows() != count:
		return fmt.Errorf("its plugin named %d of %d estimates", s.Keys.Rows(), count)
	case s.Blocks != nil && inBlocks != count:
		return fmt.Errorf("its plugin put %d of %d estimates in blocks", inBlocks, count)
	}
	return nil
}

// Support is the sampled rows that an estimate rests on. Their PSUs and strata give its degrees of freedom.
type Support struct {
	rows sampling.Rows
	n    int
	// settled says that the variance method has set the rest. lonely says that all rows lie in one PSU.
	settled   bool
	df        float64
	lonely    bool
	averaging *sampling.Averaging
	// enumerated says that the rows are all of their population: each was certain to be taken, and to respond.
	enumerated bool
	// certain says only that each was certain to be taken.
	certain bool
	// unmeasured says that replicates gave no variance to some estimate over the rows, for lack of that of nonresponse.
	unmeasured bool
}

// Over returns the support of the marked rows, which should be those with a weight that enter the estimate.
func Over(marked []bool) *Support {
	rows := kernel.Marked(marked)
	return &Support{rows: sampling.Rows{rows}, n: len(rows)}
}

// Union returns the support of the rows that any of some others has. Its size counts a row once for each of them.
func Union(supports ...*Support) *Support {
	union := &Support{}
	for _, s := range supports {
		union.rows = append(union.rows, s.rows...)
		union.n += s.n
	}
	return union
}

// settle asks the variance method about the supports that it has not seen yet.
func (s *Sample) settle(supports []*Support) {
	var open []*Support
	var rows []sampling.Rows
	for _, support := range supports {
		if !support.settled {
			support.settled = true
			open = append(open, support)
			rows = append(rows, support.rows)
		}
	}
	if open == nil {
		return
	}
	for i, found := range s.Method.SupportOf(s.Units, rows) {
		open[i].df, open[i].lonely = found.DF, found.Lonely
		open[i].averaging = found.Averaging
		open[i].certain = found.Certain
		open[i].enumerated = found.Certain && !s.Method.Traits().Model && s.surelyResponded(rows[i])
	}
}

// found returns what the variance method said of a settled support.
func (s *Support) found() sampling.Support {
	return sampling.Support{DF: s.df, Lonely: s.lonely, Certain: s.certain, Averaging: s.averaging}
}

// surelyResponded reports whether none of some rows stands for a nonrespondent.
func (s *Sample) surelyResponded(rows sampling.Rows) bool {
	if s.Response == nil {
		return true
	}
	return !slices.ContainsFunc(rows, func(part []int32) bool { return slices.ContainsFunc(part, s.standsIn) })
}

// standsIn reports whether a row stands for a nonrespondent.
func (s *Sample) standsIn(row int32) bool { return s.Response[row] < 1-1e-9 }

// hasLoneRespondents reports whether a support lies in take-all strata, and each of its units that stands for a
// nonrespondent is the only such unit of its stratum. A class of one respondent fits it exactly, so a variance of 0
// then says only that there was nothing to compare.
func (s *Sample) hasLoneRespondents(support *Support) bool {
	if !support.certain || s.surelyResponded(support.rows) {
		return false
	}
	standIns := slices.DeleteFunc(slices.Concat(support.rows...), func(row int32) bool { return !s.standsIn(row) })
	return s.Method.SupportOf(s.Units, []sampling.Rows{{standIns}})[0].DF == 0
}

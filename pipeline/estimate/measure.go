package estimate

import (
	"context"
	"errors"
	"fmt"
	"reflect"

	"github.com/apache/arrow/go/v17/arrow/array"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/internal/work"
	"svypipe/pipeline/live"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/sampling"
)

// Figures are those of one set, combined over the completed data sets.
type Figures struct {
	// Keys are the set's own.
	Keys *arrowio.Frame
	Rows []Figure
	// completed is kept only if covariances were asked for.
	completed []measured
}

// measured is a set's figures in one completed data set.
type measured struct {
	figures []Figure
	spans   []span
	// ordinary has the degrees of freedom of each estimate's support, if the figures have others.
	ordinary []float64
}

// numbers returns the memory that the figures take, in numbers of 8 bytes.
func (m measured) numbers() int {
	count := len(m.figures) * int(reflect.TypeFor[Figure]().Size()) / 8
	for _, s := range m.spans {
		count += len(s.covariance.Data)
	}
	return count
}

// span is the covariance of a run of estimates.
type span struct {
	first      int
	covariance *live.Block
}

// Measure gives estimates their variances and degrees of freedom. samples has each completed data set: the only one,
// unless a multiple imputation stands above. fit returns the same sets of estimates for each, whose figures are then
// combined by Rubin's rules. Quantiles get their standard errors from intervals at the given confidence.
func Measure(ctx context.Context, samples []*Sample, confidence float64, fit func(sample int) ([]Set, error)) (
	[]Figures, error,
) {
	critical := NewCritical(confidence)
	var all []Figures
	for number, sample := range samples {
		sets, err := fit(number)
		if err != nil {
			return nil, inImputation(err, number, len(samples))
		}
		if number == 0 {
			all = make([]Figures, len(sets))
		}
		if len(sets) != len(all) {
			return nil, errDiffering
		}
		for i, set := range sets {
			// Advice is given once, on the first completed data set.
			set.Name = set.namer()
			if number > 0 {
				set.Name, set.Overall = nil, nil
			}
			set.subtracted = set.subtractionOf(sets[i+1:])
			m, err := sample.measure(ctx, set, critical)
			if err != nil {
				return nil, inImputation(err, number, len(samples))
			}
			if number == 0 {
				all[i].Keys = set.Keys
				work.Need((len(samples)-1)*m.numbers(), "the figures of all imputations")
			} else if len(m.figures) != len(all[i].completed[0].figures) || !sameKeys(set.Keys, all[i].Keys) {
				return nil, errDiffering
			}
			all[i].completed = append(all[i].completed, m)
		}
	}
	for i := range all {
		all[i].pool()
	}
	return all, nil
}

var errDiffering = errors.New("the imputations do not all give the same estimates, so those cannot be combined; " +
	"merge the rare levels that only some of them have")

func inImputation(err error, number, count int) error {
	if count == 1 {
		return err
	}
	return fmt.Errorf("in imputation %d, %w", number+1, err)
}

func sameKeys(a, b *arrowio.Frame) bool {
	if a == nil || b == nil {
		return a == b
	}
	return array.RecordEqual(a.Record(), b.Record())
}

// measure returns a set's figures in one completed data set.
func (s *Sample) measure(ctx context.Context, set Set, critical *Critical) (measured, error) {
	if err := set.review(); err != nil {
		return measured{}, err
	}
	if err := s.settleQuantiles(ctx, set.Value, critical); err != nil {
		return measured{}, err
	}
	s.settle(set.Support)
	m := measured{figures: make([]Figure, 0, len(set.Value.Values()))}
	for _, run := range s.runs(set) {
		first := len(m.figures)
		supportOf := func(j int) *Support { return set.supportOf(first + j) }
		request := s.request(ctx, run, supportOf)
		request.Covariance = set.Blocks != nil
		set.askAdvice(&request, first)
		result, err := s.varianceOf(ctx, set, request)
		if err != nil {
			return measured{}, err
		}
		noteUnmeasured(result, supportOf)
		if result.Covariance != nil {
			m.spans = append(m.spans, span{first, result.Covariance})
		}
		for j, value := range run.Values() {
			m.figures = append(m.figures, s.figure(value, result, j, supportOf(j), set.isSum(first+j)))
			if result.DF != nil {
				m.ordinary = append(m.ordinary, supportOf(j).df)
			}
		}
	}
	describe(ctx, set.series, m.figures)
	return m, ctx.Err()
}

// askAdvice passes on what is known of the estimates to the request for a run that begins at first.
func (s Set) askAdvice(request *sampling.Request, first int) {
	request.Rare = func(j int) bool { return s.isRare(first + j) }
	if s.Name != nil {
		request.Name = func(j int) string { return s.Name(first + j) }
	}
	for _, j := range s.Overall {
		if j >= first && j-first < len(request.Estimates) {
			request.Overall = append(request.Overall, j-first)
		}
	}
}

// runs cuts a set into the vectors that are measured at once: all of it, or whole blocks of its covariance.
// That costs the square of a run's length for each PSU under linearization, and only for each replicate otherwise.
func (s *Sample) runs(set Set) []*live.Var {
	longest := 1000
	if s.Method.Traits().Linearized {
		longest = 64
	}
	count := len(set.Value.Values())
	if count == 0 {
		return nil
	}
	if len(set.Blocks) < 2 || count <= longest {
		return []*live.Var{set.Value}
	}
	var runs []*live.Var
	places := kernel.Sequence(count)
	first, length := 0, 0
	for i, size := range set.Blocks {
		length += size
		if i+1 == len(set.Blocks) || length+set.Blocks[i+1] > longest {
			runs = append(runs, live.Take(s.Stage, set.Value, places[first:first+length]))
			first += length
			length = 0
		}
	}
	return runs
}

// figure returns element j of a result.
func (s *Sample) figure(value float64, result sampling.Result, j int, support *Support, isSum bool) Figure {
	f := Blank(float64(support.n), "")
	f.Value, f.Variance, f.DF = value, result.Variance[j], dfOf(result, j, support)
	f.Sources = result.Sources[j]
	f.certain = support.certain
	f.Components = Components{result.Sampling[j], result.Response[j], result.Imputation[j], result.Model[j]}
	if isSum && (support.n == 0 || support.lonely) {
		f.sparse = sparseSum(f)
	}
	switch {
	case !kernel.Finite(value):
		f.Empty = undefined
	case support.lonely:
		f.Empty = onePSU
	case !(f.Variance >= 0):
		f.Empty = s.lostVariance(support)
	}
	if f.Empty != "" {
		f.withhold()
	}
	return f
}

// dfOf returns the degrees of freedom of element j of a result.
func dfOf(result sampling.Result, j int, support *Support) float64 {
	if result.DF != nil {
		return result.DF[j]
	}
	return support.df
}

// lostVariance returns the flag of an estimate to which the method gave no variance.
func (s *Sample) lostVariance(support *Support) Flag {
	switch {
	case s.Method.Traits().Linearized:
		return negativeVariance
	case support.unmeasured:
		return Unmeasured
	}
	return lostInReplicate
}

// noteUnmeasured marks the supports of the estimates that replicates could not measure.
func noteUnmeasured(result sampling.Result, supportOf func(int) *Support) {
	for _, j := range kernel.Marked(result.Unmeasured) {
		supportOf(int(j)).unmeasured = true
	}
}

// describe completes the figures of some series, which stand end to end.
func describe(ctx context.Context, series []*Series, figures []Figure) {
	srs := make([][]float64, len(series))
	scratch := make([][]float64, work.Workers())
	work.All(len(series), func(worker, i int) {
		if scratch[worker] == nil {
			scratch[worker] = make([]float64, len(series[i].by.tabulation.scope))
		}
		srs[i] = series[i].simpleRandomVariances(ctx, scratch[worker])
	})
	for i, s := range series {
		s.describe(figures[:s.Len()], srs[i])
		figures = figures[s.Len():]
	}
}

// settleQuantiles gives each quantile behind a vector the slope of its line, all from one request.
func (s *Sample) settleQuantiles(ctx context.Context, v *live.Var, critical *Critical) error {
	var quantiles []*woodruff
	var shares []*live.Var
	var supports []*Support
	for w := range live.Find[*woodruff](live.NewTape(v)) {
		if w.intervals == nil {
			quantiles = append(quantiles, w)
			shares = append(shares, w.share)
			supports = append(supports, w.support...)
		}
	}
	if quantiles == nil {
		return nil
	}
	s.settle(supports)
	supportOf := func(j int) *Support { return supports[j] }
	result, err := s.variance(ctx, s.request(ctx, live.Stack(s.Stage, shares...), supportOf))
	if err != nil {
		return err
	}
	noteUnmeasured(result, supportOf)
	variances, df := result.Variance, make([]float64, len(supports))
	for j, support := range supports {
		df[j] = dfOf(result, j, support)
	}
	for _, w := range quantiles {
		w.settle(variances[:len(w.at)], df, critical)
		s.warnOfCuts(w, variances)
		variances, df = variances[len(w.at):], df[len(w.at):]
	}
	return nil
}

// request asks for the variance of each element of a vector.
func (s *Sample) request(ctx context.Context, v *live.Var, supportOf func(int) *Support) sampling.Request {
	tape := live.NewTape(v)
	return sampling.Request{
		Statistic: vector{v},
		Estimates: v.Values(),
		Units:     s.Units,
		Support:   func(j int) sampling.Support { return supportOf(j).found() },
		Pick:      func(estimates []int) sampling.Statistic { return picked{vector{v}, estimates} },
		HasTotals: s.Method.Traits().Linearized && marked[totalMark](tape) != nil,
		Response:  s.Response,
		Model:     func(from, to int, m *live.Gradient) error { return s.model(ctx, tape, vector{v}, from, to, m) },
	}
}

// variance puts a request to the method, and passes its warnings on.
func (s *Sample) variance(ctx context.Context, request sampling.Request) (sampling.Result, error) {
	result, err := s.Method.Estimate(ctx, request)
	tape := live.NewTape(request.Statistic.Inputs()...)
	if s.Method.Traits().Linearized {
		result.Warnings = append(result.Warnings, tape.Held()...)
	}
	s.warnOfHeaps(tape)
	for _, warning := range result.Warnings {
		s.Source.Warn(problem.Position{}, warning)
	}
	return result, err
}

package methods

import (
	"context"
	"fmt"
	"math"
	"slices"

	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/sampling"
)

// This file has `corrections: [nonresponse]`. Replicates leave every noise at its full-sample values, and see its
// variance only as far as it shows between sampled units. So they lack the share f_k that their finite population
// correction removes, and all of it where they never move a unit. The correction adds that part by linearization
// (Shao and Steel 1999). Without it, the same part decides on a warning.

// materialLoss is the share of a variance whose lack is worth a warning. A standard error is then 5% too small.
const materialLoss = 0.1

// loss is a noise of which a method lacks some variance.
type loss struct {
	source    *live.Var
	noise     *sampling.Noise
	remainder remainder
	// share is the most that it lacks on any row, and so a bound on the share that any estimate lacks.
	share float64
}

type losses []loss

// lossesOf lists the noises on a tape that lose variance. It reads no row of a design without sampling fractions.
func lossesOf(tape *live.Tape, remainderOf func(*sampling.Noise) (remainder, bool)) (found losses) {
	for _, source := range tape.Sources() {
		noise, isNoise := source.Origin().(*sampling.Noise)
		if !isNoise {
			continue
		}
		if r, lacks := remainderOf(noise); lacks {
			if share := r.largestShare(noise); share > 0 {
				found = append(found, loss{source: source, noise: noise, remainder: r, share: share})
			}
		}
	}
	return found
}

func (all losses) bound() (share float64) {
	for _, l := range all {
		share = max(share, l.share)
	}
	return share
}

// stages names the stages that lose most for a message.
func (all losses) stages() string {
	var names []string
	for _, l := range all {
		if l.share >= min(materialLoss, all.bound()) && !slices.Contains(names, l.noise.Stage) {
			names = append(names, l.noise.Stage)
		}
	}
	if len(names) == 1 {
		return "stage " + names[0]
	}
	return "stages " + problem.Few(names)
}

// lost is the variance that some estimates lack.
type lost struct {
	sampling.Result
	// jumps marks the estimates that have no derivative. Their variances here are 0, until they are given bounds.
	jumps []bool
}

// measure pulls the estimates' derivatives back to the noises, and puts them into the noises' forms.
func (all losses) measure(ctx context.Context, tape *live.Tape, request sampling.Request) (lost, error) {
	count := len(request.Estimates)
	found := lost{Result: newResult(request), jumps: make([]bool, count)}
	var sources []*live.Var
	var forms []quadratic
	for _, l := range all {
		sources = append(sources, l.source)
		forms = append(forms, l.remainder.noiseForm(l.noise))
	}
	block := blockSize(request, tape, nil)
	for from := 0; from < count; from += block {
		to := min(from+block, count)
		seed := func(in []*live.Gradient) { request.Statistic.Seed(from, to, in) }
		noteJump := func(j int) { found.jumps[from+j] = true }
		gradients, err := tape.AroundJumps(noteJump).PullBack(ctx, to-from, sources, seed)
		if err != nil {
			return lost{}, err
		}
		for i, l := range all {
			forms[i].addTo(componentOf(found.Result, l.noise)[from:to], found.Covariance, gradients[i], nil)
		}
	}
	smooth := kernel.Ones(count)
	for _, j := range kernel.Marked(found.jumps) {
		smooth[j] = 0
		found.Response[j], found.Imputation[j] = 0, 0
	}
	if found.Covariance != nil {
		scaleCovariance(found.Covariance, smooth)
	}
	for j := range found.Variance {
		found.Variance[j] = found.Response[j] + found.Imputation[j]
	}
	return found, nil
}

func componentOf(result sampling.Result, noise *sampling.Noise) []float64 {
	if noise.Component == sampling.Imputation {
		return result.Imputation
	}
	return result.Response
}

// share returns the share of its variance that an estimate lacks, beside the variance that it has.
// It is 0 for an estimate that gets no standard error anyway.
func (l lost) share(request sampling.Request, j int, variance float64) float64 {
	lonely := request.Support != nil && request.Support(j).Lonely
	if lonely || !kernel.Finite(request.Estimates[j]+variance) || isRounding(l.Variance[j], request.Estimates[j]) {
		return 0
	}
	return 1 - variance/(l.Variance[j]+variance)
}

// isLoose reports whether a bound makes up too much of a variance to stand for what is lost.
func isLoose(share float64) bool { return share > looseBound+1e-9 }

// restore adds the lost variance to that of replicates, which is in the result's sampling component.
// An estimate that has only a loose bound gets no variance.
func (all losses) restore(request sampling.Request, found lost, result *sampling.Result) {
	result.Unmeasured = make([]bool, len(found.jumps))
	for j, variance := range result.Sampling {
		if found.jumps[j] && isLoose(found.share(request, j, variance)) {
			result.Unmeasured[j] = true
			result.Sampling[j] = math.NaN()
		}
	}
	if slices.Contains(result.Unmeasured, true) {
		warn(result, fmt.Sprintf("`corrections` cannot restore the variance of `nonresponse` in %s to estimates "+
			"that jump with imputed values or weights, and rest on units with a large sampling fraction, "+
			"so those get no standard error; give the imputation `imputations: 20`, with any clusters in its model",
			all.stages()))
	}
	kernel.Axpy(result.Response, 1, found.Response)
	kernel.Axpy(result.Imputation, 1, found.Imputation)
	if result.Covariance != nil {
		kernel.Axpy(result.Covariance.Data, 1, found.Covariance.Data)
	}
}

// caution returns the warning of the estimate that lacks most of its variance, or "". variances are the method's own.
func (all losses) caution(request sampling.Request, found lost, variances []float64) string {
	worst, largest := 0, 0.0
	for j, variance := range variances {
		if share := found.share(request, j, variance); share > largest {
			worst, largest = j, share
		}
	}
	if largest < materialLoss {
		return ""
	}
	amount, cure := "about", "add `nonresponse` to the `corrections` of a variance stage above this one"
	if found.jumps[worst] {
		amount = "up to"
	}
	if found.jumps[worst] && isLoose(largest) {
		cure = "`nonresponse` in `corrections` cannot mend what jumps with imputed values, but `imputations: 20` can"
	}
	return fmt.Sprintf("the finite population correction removes %s %.0f%% of the variance of %s, "+
		"since it also shrinks what nonresponse, imputation or subsampling adds in %s; %s",
		amount, 100*largest, request.Name(worst), all.stages(), cure)
}

// isRounding reports whether a variance is so small beside its estimate that it may be only a solver's tolerance.
func isRounding(variance, estimate float64) bool { return variance <= 1e-16*estimate*estimate }

// withhold takes the variance from each estimate that no replicate moves, though it has one. So it does from one that
// lies in certainty units and lacks most of its variance, since all that it has then comes from other strata.
func (l lost) withhold(request sampling.Request, result *sampling.Result) {
	result.Unmeasured = make([]bool, len(l.jumps))
	for j, variance := range result.Sampling {
		share := l.share(request, j, variance)
		certain := request.Support != nil && request.Support(j).Certain
		if share > 0 && isRounding(variance, request.Estimates[j]) || certain && share > 0.5 {
			result.Unmeasured[j] = true
			result.Sampling[j] = math.NaN()
		}
	}
}

// allowForNoise restores the variance that the replicates lack, or else warns of it.
func (m *Replication) allowForNoise(
	ctx context.Context, tape *live.Tape, request sampling.Request, result *sampling.Result,
) error {
	all := m.losses(tape)
	corrects := m.settings.Corrections.Nonresponse
	if all == nil || !corrects && all.bound() < materialLoss {
		return nil
	}
	request.Covariance = request.Covariance && corrects
	found, err := all.measure(ctx, tape, request)
	if err != nil {
		return err
	}
	if slices.Contains(found.jumps, true) {
		if err := m.boundJumps(ctx, request, all, *result, found); err != nil {
			return err
		}
	}
	if corrects {
		all.restore(request, found, result)
		return nil
	}
	if request.Name != nil {
		warn(result, all.caution(request, found, result.Sampling))
	}
	found.withhold(request, result)
	return nil
}

func (m *Replication) losses(tape *live.Tape) losses {
	return lossesOf(tape, func(noise *sampling.Noise) (remainder, bool) {
		r, varied := m.remainders[noise.Units.Design]
		return r, varied
	})
}

// Lacking says what the replicates of a weight lack of the variance due to nonresponse, or returns "".
// material says that it may be enough to matter.
func (m *Replication) Lacking(weight *live.Var) (note string, material bool) {
	all := m.losses(live.NewTape(weight))
	if all == nil {
		return "", false
	}
	return fmt.Sprintf("the replicate weights lack up to %.3g%% of the variance that nonresponse or subsampling adds "+
		"in %s, which a finite population correction or a certainty stratum removes",
		100*all.bound(), all.stages()), all.bound() >= materialLoss
}

// remainder returns what the design's replicates do not measure. A technique without a finite population correction
// lacks nothing, but for the certain PSUs that it never moves.
func (p *planner) remainder() (remainder, error) {
	r := remainder{tiers: p.tiers, poisson: p.layout.Scheme == sampling.Poisson}
	if p.Technique.corrects() {
		return r, nil
	}
	unmoved, err := p.unmovedPSUs()
	first := *p.tiers[0]
	first.Fraction = nil
	if slices.Contains(unmoved, true) {
		first.Fraction = live.Indicator(unmoved)
	}
	r.tiers = []*settledTier{&first}
	return r, err
}

// unmovedPSUs marks the PSUs of certainty strata. Supplied replicates show theirs by leaving the weights as they are.
func (p *planner) unmovedPSUs() ([]bool, error) {
	t := p.tiers[0]
	unmoved := make([]bool, len(t.Group))
	if p.Technique != Supplied {
		varying := t.varying()
		for psu, stratum := range t.Group {
			unmoved[psu] = t.Certain(psu) && !varying[stratum]
		}
		return unmoved, nil
	}
	given, err := p.Given(p.design)
	if err != nil {
		return nil, err
	}
	const rounding = 1e-6
	moved := make([]bool, len(t.Group))
	for row, weight := range p.design.Weight {
		psu := t.Unit[row]
		if weight == 0 || moved[psu] {
			continue
		}
		for i, replicate := range given.Weights {
			if given.Coefficients[i] > 0 && math.Abs(replicate[row]/weight-1) > rounding {
				moved[psu] = true
				break
			}
		}
		unmoved[psu] = !moved[psu]
	}
	return unmoved, nil
}

// selectionCaution returns the warning of linearization without the correction, or "".
// That has every noise but the selection of members.
func (l *Linearization) selectionCaution(
	ctx context.Context, tape *live.Tape, request sampling.Request, result sampling.Result,
) string {
	all := lossesOf(tape, func(noise *sampling.Noise) (remainder, bool) {
		return l.remainderOf(noise.Units.Design), l.leavesOut(noise) && !l.ignoresStrata(noise.Units.Design)
	})
	if all.bound() < materialLoss {
		return ""
	}
	some, first := window(request, mostJudged)
	some.Name = func(j int) string { return request.Name(first + j) }
	found, err := all.measure(ctx, tape, some)
	if err != nil {
		return ""
	}
	return all.caution(some, found, result.Variance[first:][:len(some.Estimates)])
}

// leavesOut reports whether linearization has no term for a noise, as the textbook has none for selected members.
func (l *Linearization) leavesOut(noise *sampling.Noise) bool {
	return noise.Selection && !l.Corrections.Nonresponse
}

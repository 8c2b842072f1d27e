package methods

import (
	"context"
	"math"

	"svypipe/internal/kernel"
	"svypipe/pipeline/sampling"
)

// An estimate that jumps with imputed values has no derivative, so what its replicates lack is unknown. This file
// gives an upper bound. A noise's variance is a part of that of the PSUs' totals z_j, so the loss is at most
//
//	Σ f_j z_j², over the PSUs that have such a noise.
//
// If all f_j are small, the replicates' own variance V gives that as at most V f/(1 − f). Otherwise further replicates
// measure it, which move each of those PSUs by ±√f_j.

const (
	// looseBound is the largest share of a variance that a bound may make up. It then adds 12% to the standard error.
	looseBound = 0.2
	// boundingReplicates is the number of further replicates, and firstBoundingStream keeps clear of the bootstrap's.
	boundingReplicates  = 100
	firstBoundingStream = 1 << 30
)

// boundJumps gives each estimate that jumps its bound, as a part of the imputation component.
// own is the result of the replicates.
func (m *Replication) boundJumps(
	ctx context.Context, request sampling.Request, all losses, own sampling.Result, found lost,
) error {
	bounds, scale := own, all.bound()/(1-all.bound())
	if all.bound() > looseBound {
		var err error
		bounds, err = m.perturbed(ctx, request, all)
		if err != nil {
			return err
		}
		scale = 1
	}
	for _, j := range kernel.Marked(found.jumps) {
		found.Imputation[j] = scale * bounds.Sampling[j]
		found.Variance[j] = found.Imputation[j]
		if found.Covariance == nil {
			continue
		}
		for _, i := range kernel.Marked(found.jumps) {
			found.Covariance.Row(int(i))[j] = scale * bounds.Covariance.Row(int(i))[j]
		}
	}
	return nil
}

// perturbed returns Σ f_j z_j². Each replicate goes half of the way, so that it empties no cell.
// Where they cannot measure it, it is infinite.
func (m *Replication) perturbed(ctx context.Context, request sampling.Request, all losses) (sampling.Result, error) {
	const half = 0.5
	unbounded := newResult(request)
	kernel.Fill(unbounded.Sampling, math.Inf(1))
	var plans []*plan
	for number, design := range m.designs {
		tier := m.remainders[design].tiers[0]
		shares, withinPSUs := all.byPSU(design, tier)
		if !withinPSUs {
			return unbounded, nil
		}
		multiply := func(replicate int, a []float64) {
			random := m.settings.Random(firstBoundingStream + number*boundingReplicates + replicate)
			for psu, share := range shares {
				a[psu] += half * math.Sqrt(share) * float64(2*random.IntN(2)-1)
			}
		}
		plans = append(plans, &plan{design: design, tier: tier, multiply: multiply})
	}
	further := &Replication{settings: Replicates{Technique: Bootstrap}, own: m.own, designs: m.designs}
	for i := range boundingReplicates {
		r := replicate{number: i + 1, coefficient: 1 / (half * half * boundingReplicates), plans: plans, index: i}
		further.replicates = append(further.replicates, r)
	}
	result, err := further.Estimate(ctx, sampling.Request{
		Statistic:  request.Statistic,
		Estimates:  request.Estimates,
		Units:      request.Units,
		Covariance: request.Covariance,
	})
	if err != nil {
		return unbounded, ctx.Err()
	}
	return result, nil
}

// byPSU returns the largest share that a row of each PSU loses. It reports whether no group that responds together
// cuts across PSUs, since the variance of such a group is no part of theirs.
func (all losses) byPSU(design *sampling.Design, tier *settledTier) (shares []float64, withinPSUs bool) {
	shares = make([]float64, len(tier.Group))
	for _, l := range all {
		if l.noise.Units.Design != design {
			continue
		}
		rows, _ := l.noise.Units.RowsIn(design.Units)
		psu := follow(tier.Unit, rows)
		if l.noise.Unit != nil {
			if _, nested := kernel.Containers(l.noise.Unit, psu); !nested {
				return nil, false
			}
		}
		for row, share := range l.remainder.shares(l.noise) {
			if psu[row] >= 0 && l.noise.Variance[row] > 0 {
				shares[psu[row]] = max(shares[psu[row]], share)
			}
		}
	}
	return shares, true
}

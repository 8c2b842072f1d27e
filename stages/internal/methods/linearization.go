package methods

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"svypipe/internal/work"
	"svypipe/pipeline/live"
	"svypipe/pipeline/sampling"
	"svypipe/stages/internal/leverage"
)

// Linearization takes the design variance of Σ z_k, where z_k is an estimate's derivative by
// row k's multiplier, and adds back what a finite population correction must not shrink
// (Demnati and Rao 2005; Vallée and Tillé 2019).
type Linearization struct {
	Options
	Form Form
	// Model asks for the variance about a model's parameter, and not the finite population's.
	Model bool

	// standsIn says that replicates give the variances, and this only takes them apart.
	standsIn bool
	// stretches has the factors of each calibration, by its *leverage.Fit.
	stretches sync.Map

	lock     sync.Mutex
	prepared map[*sampling.Design]*preparedDesign
}

// preparedDesign is a design's formula, which is made once for all the tables that use it.
type preparedDesign struct {
	tiers []*settledTier
	form  quadratic
	err   error
}

func (l *Linearization) String() string { return "linearization" }

// ignoresStrata holds for the estimates' own design alone, since another supplies totals.
func (l *Linearization) ignoresStrata(design *sampling.Design) bool {
	return l.Form == IgnorableStrata && design == l.Design
}

func (l *Linearization) prepare(design *sampling.Design) *preparedDesign {
	l.lock.Lock()
	defer l.lock.Unlock()
	if l.prepared == nil {
		l.prepared = map[*sampling.Design]*preparedDesign{}
	}
	if l.prepared[design] == nil {
		l.prepared[design] = l.newPrepared(design)
	}
	return l.prepared[design]
}

func (l *Linearization) newPrepared(design *sampling.Design) *preparedDesign {
	layout := l.layoutOf(design)
	ignorable := l.ignoresStrata(design)
	tiers, err := l.settle(design, demands{
		firstOnly: ignorable,
		uncentred: ignorable || layout.Scheme == sampling.Poisson || layout.Joint != nil,
	})
	if err := cmp.Or(l.reviewPeriods(design), err); err != nil {
		return &preparedDesign{tiers: tiers, err: err}
	}
	form := l.Form
	if form == IgnorableStrata && !ignorable {
		form = HorvitzThompson
	}
	return &preparedDesign{tiers: tiers, form: designForm(layout, tiers, form)}
}

// Review checks the designs behind some columns, and describes them.
func (l *Linearization) Review(columns ...*live.Var) ([]Summary, error) {
	designs, err := designsOf(live.NewTape(columns...))
	if err != nil {
		return nil, err
	}
	var summaries []Summary
	for _, design := range designs {
		p := l.prepare(design)
		if p.err != nil {
			return nil, p.err
		}
		summaries = append(summaries, summarize(design, l.layoutOf(design), p.tiers[0]))
	}
	hasJoint := func(design *sampling.Design) bool { return l.layoutOf(design).Joint != nil }
	if l.Form == YatesGrundy && !slices.ContainsFunc(designs, hasJoint) {
		return nil, errors.New("`form: yates_grundy` needs a design with `sampling: pps` and `joint_probabilities`, " +
			"and its own strata and clusters")
	}
	return summaries, nil
}

// Support implements [sampling.Method].
func (l *Linearization) Support(units *sampling.Units, domain []int32, domains int) []sampling.Support {
	return l.SupportOf(units, sampling.Partition(domain, domains))
}

// Traits implements [sampling.Method].
func (l *Linearization) Traits() sampling.Traits {
	return sampling.Traits{Linearized: true, Model: l.Model}
}

// SupportOf implements [sampling.Method].
func (l *Linearization) SupportOf(units *sampling.Units, domains []sampling.Rows) []sampling.Support {
	if units.Design.Parts != nil {
		return l.withDF(stackSupport(units, domains, l.SupportOf))
	}
	const usesEveryTier = true
	supports := support(l.prepare(units.Design).tiers, usesEveryTier, units, domains)
	if layout := l.layoutOf(units.Design); layout.Scheme == sampling.Poisson {
		allowSingleRows(layout, supports)
	}
	return l.withDF(supports)
}

// contribution is the variance that one source adds to one component.
type contribution struct {
	source    *live.Var
	form      quadratic
	component []float64
	// supports are those of the estimates, if the source is their own design and that averages over strata.
	supports []sampling.Support
}

// Estimate implements [sampling.Method].
func (l *Linearization) Estimate(ctx context.Context, request sampling.Request) (sampling.Result, error) {
	if l.Form == IgnorableStrata && request.HasTotals {
		return sampling.Result{}, errors.New("`form: ignorable_strata` holds for means, ratios and coefficients, " +
			"but not for a total or count; estimate those below a variance stage without `form`")
	}
	tape, err := l.stretched(live.NewTape(request.Statistic.Inputs()...), func(*leverage.Fit) bool {
		return l.Corrections.Leverage
	})
	if err != nil {
		return sampling.Result{}, err
	}
	result, err := l.estimateOn(ctx, tape, request)
	if err != nil {
		return sampling.Result{}, err
	}
	request.Pairs = nil // the trials below are of the estimates alone
	if request.Name != nil && request.Pick != nil {
		if !l.Corrections.Leverage {
			warn(&result, l.leverageCaution(ctx, tape, request, result))
		}
		warn(&result, l.selectionCaution(ctx, tape, request, result))
		warn(&result, l.clustersCaution(ctx, tape, request, result))
	}
	return result, judge(ctx, l, tape, request, &result)
}

// estimateOn pulls the estimates' derivatives back through a tape to its sources, a block of estimates at a time,
// and puts each source's gradient into that source's quadratic.
func (l *Linearization) estimateOn(ctx context.Context, tape *live.Tape, request sampling.Request) (
	sampling.Result, error,
) {
	extended := request
	if !request.Covariance {
		extended.Estimates = withPairs(request)
	}
	result := newResult(extended)
	contributions, err := l.contributions(tape, request, result)
	if err != nil {
		return sampling.Result{}, err
	}
	model, err := l.modelForm(tape, request)
	if err != nil {
		return sampling.Result{}, err
	}
	wanted := sourcesOf(contributions)
	count := len(request.Estimates)
	block := blockSize(request, tape, contributions)
	paired := count <= block && l.takesPairs(request, contributions, model)
	for from := 0; from < count; from += block {
		to := min(from+block, count)
		seed := func(in []*live.Gradient) { request.Statistic.Seed(from, to, in) }
		gradients, err := tape.PullBack(ctx, to-from, wanted, seed)
		if err != nil {
			return sampling.Result{}, err
		}
		for i, c := range contributions {
			if paired {
				c.form.addWithPairs(c.component, gradients[i], request.Pairs)
				continue
			}
			supports := c.supports
			if supports != nil {
				supports = supports[from:to]
			}
			c.form.addTo(c.component[from:to], result.Covariance, gradients[i], supports)
		}
		l.noteSources(&result, request.Overall, from, to, contributions, gradients)
		if !model.isEmpty() {
			m := live.NewGradient(to - from)
			if err := request.Model(from, to, m); err != nil {
				return sampling.Result{}, err
			}
			model.addTo(result.Model[from:to], result.Covariance, m, nil)
		}
		work.Report(ctx, "estimates", to, count)
	}
	addUp(&result, extended.Estimates)
	ofPairs := cutPairs(&result, count)
	if paired {
		result.Pairs = ofPairs
	}
	reviewNegative(&result, request.Estimates)
	return result, ctx.Err()
}

// modelForm returns Σ f_k P_k m_k², which `inference: model` adds for independent model errors
// (Demnati and Rao 2005). P_k is the row's response probability. Otherwise the form is empty.
func (l *Linearization) modelForm(tape *live.Tape, request sampling.Request) (quadratic, error) {
	if !l.Model {
		return quadratic{}, nil
	}
	if request.Model == nil {
		return quadratic{}, errors.New("`inference: model` is not defined for this statistic; " +
			"use a variance stage without it")
	}
	if l.Corrections.Clusters && l.hasClusters(request.Units) {
		return l.clusteredModelForm(tape, request), nil
	}
	return rowForm(l.layoutOf(request.Units.Design), request.Units, request.Response), nil
}

// contributions lists the sources of variance behind a tape: each design, and each stage's response or imputation.
func (l *Linearization) contributions(tape *live.Tape, request sampling.Request, result sampling.Result) (
	[]contribution, error,
) {
	designs, err := designsOf(tape)
	if err != nil {
		return nil, err
	}
	var contributions []contribution
	for _, design := range designs {
		p := l.prepare(design)
		if p.err != nil {
			return nil, p.err
		}
		contributions = append(contributions, contribution{
			source:    design.Multiplier,
			form:      p.form,
			component: result.Sampling,
			supports:  averagedSupports(request, design, p.tiers),
		})
	}
	for _, source := range tape.Sources() {
		noise, ok := source.Origin().(*sampling.Noise)
		if !ok || l.ignoresStrata(noise.Units.Design) || l.leavesOut(noise) {
			continue
		}
		component := result.Response
		if noise.Component == sampling.Imputation {
			component = result.Imputation
			if l.Model {
				return nil, fmt.Errorf("`inference: model` is not defined after the imputation in stage %s; remove it",
					noise.Stage)
			}
		}
		if form := l.remainderOf(noise.Units.Design).noiseForm(noise); !form.isEmpty() {
			contributions = append(contributions, contribution{source: source, form: form, component: component})
		}
	}
	return contributions, nil
}

// blockSize returns how many estimates to pull back at once. A block costs a few passes over the
// rows, and memory for each parameter of the lineage times its size.
func blockSize(request sampling.Request, tape *live.Tape, contributions []contribution) int {
	const (
		fewest, most = 2000, 20_000
		// cells limits parameters × estimates, and pairCells PSUs × estimates, which joint probabilities need in full.
		// So do periods for their strata.
		cells     = 1 << 21
		pairCells = 1 << 22
	)
	if request.Covariance {
		return len(request.Estimates)
	}
	size := min(max(cells/(tape.Width()+1), fewest), most)
	for _, c := range contributions {
		if c.form.pairs != nil {
			size = min(size, max(pairCells/len(c.form.pairs.diagonal), 1))
		}
		for _, panel := range c.form.panels {
			size = min(size, max(pairCells/panel.contrasts[0].groups.Columns, 1))
		}
	}
	return size
}

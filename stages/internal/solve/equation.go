package solve

import (
	"cmp"
	"math"
	"slices"

	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
)

// The defaults of an [Equation].
const (
	DefaultTolerance     = 1e-10
	DefaultMaxIterations = 200
)

// Equation is Σ_k w_k c_k h(x_k'λ, data_k) + Ridge λ = Target, to be solved for λ.
// Where C is X, h should rise with its first argument.
type Equation struct {
	// X and C have independent columns, equally many, and the same rows that count. A nil C is X.
	X, C     *Columns
	Weight   *live.Var
	Function Function
	Data     []*live.Var
	// Target is 0 if nil, and so are Ridge and Start.
	Target       *live.Var
	Ridge, Start []float64
	// Size is a typical size of h, or 0 for 1. A gap is judged against the larger of its target
	// and Size Σ |w_k c_k|.
	Size          float64
	Tolerance     float64
	MaxIterations int
	// Hasty asks only whether there is a root, whose solution then serves neither replicates nor derivatives.
	// The iteration gives up as soon as the targets prove to be out of the reach of a bounded h. That is certain where
	// C is X, and likely where X is much like C: see [system.outOfReach].
	Hasty bool
	Refusal
}

// JointEquation is Σ_k w_k x_ki h_i(η_k1, …, η_km, data_k) = 0 for each linear predictor η_ki = x_ki'λ_i.
type JointEquation struct {
	// Each of the predictors has independent columns.
	X      Predictors
	Weight *live.Var
	// Function has a value for each predictor.
	Function Joint
	Data     []*live.Var
	// Start is 0 if nil.
	Start []float64
	// Sizes has a typical size of each h_i, as in [Equation]. Those that it lacks are 1.
	Sizes []float64
	// Likelihood is nil unless h is the gradient of minus a log likelihood.
	Likelihood *Likelihood
	Refusal
}

// Likelihood makes an equation's root a maximum, which the iteration climbs to by short steps.
// Its linear predictors have to be logarithms or logits.
type Likelihood struct {
	// Loss is minus a row's log likelihood. Its derivatives by the linear predictors are the equation's h.
	Loss func(eta, data []float64) float64
	// Convex stands in for the function's Slope where the loss is not convex. Its matrix is positive definite
	// everywhere, as the information of the EM algorithm's complete data is. It is nil for a convex loss.
	Convex func(j int, slope, h, eta, data []float64)
}

// Refusal says what counts as a failure, and how it is told. It holds in replicates too.
type Refusal struct {
	// Finite makes it a failure that parameters grow without end. The solver would stop far out, and in a replicate
	// that distance would pass for variance. It suits linear predictors that are logarithms or logits.
	Finite bool
	// Explain puts a failure in the stage's words. If it is nil, the error is the [*Failure].
	Explain func(*Failure) error
}

// Solution is the root of an equation.
type Solution struct {
	// Params is λ, with a value for each column of X.
	Params     *live.Var
	Iterations int
	// Drifting names the columns whose parameters grow without end, so that the equation holds only
	// in the limit. In a logistic regression that is separation.
	Drifting []string

	step *equationStep
}

// Solve finds the root on the full sample, and records the step.
func (e Equation) Solve(stage string) (*Solution, error) {
	step := &equationStep{Equation: e, x: Predictors{e.X}, h: e.Function, sizes: []float64{cmp.Or(e.Size, 1)}}
	step.c = step.x
	lead := leadingTerm(e.X.Matrix)
	if e.C != nil && e.C != e.X {
		step.c = Predictors{e.C}
		lead = noLead
	}
	if err := e.X.fits(lead); err != nil {
		return nil, err
	}
	return step.record(stage)
}

// Solve finds the root on the full sample, and records the step.
func (e JointEquation) Solve(stage string) (*Solution, error) {
	if err := e.X.fit(); err != nil {
		return nil, err
	}
	step := &equationStep{
		Equation:   Equation{Weight: e.Weight, Data: e.Data, Start: e.Start, Refusal: e.Refusal},
		x:          e.X,
		c:          e.X,
		h:          e.Function,
		sizes:      kernel.Ones(len(e.X)),
		likelihood: e.Likelihood,
	}
	for i, size := range e.Sizes {
		step.sizes[i] = cmp.Or(size, 1)
	}
	return step.record(stage)
}

// equationStep is an equation of either kind, on the tape. x, c, h and sizes take the place of the embedded
// equation's X, C, Function and Size. The inputs are the target, the weight, the data, x's live values and, unless c
// is x, those of c.
type equationStep struct {
	Equation
	x, c       Predictors
	h          RowFunction
	sizes      []float64
	likelihood *Likelihood

	// The rest belongs to the full sample, and serves every replicate.
	solution Solution
	// scales are what each gap is judged against.
	scales []float64
	// patterns is nil unless the rows repeat.
	patterns *patterns
	// packedData is the data on the rows that count.
	packedData [][]float64
	// jacobian is J at the root.
	jacobian *factor
	buffers  scratch
}

// symmetric reports whether c is x.
func (s *equationStep) symmetric() bool { return s.c[0] == s.x[0] }

// record fills in the defaults, and solves the full sample.
func (s *equationStep) record(stage string) (*Solution, error) {
	params := s.x.First(len(s.x))
	s.Target = cmp.Or(s.Target, live.Fixed(make([]float64, params)))
	s.Tolerance = cmp.Or(s.Tolerance, DefaultTolerance)
	s.MaxIterations = cmp.Or(s.MaxIterations, DefaultMaxIterations)
	s.Start = slices.Concat(s.Start, make([]float64, params-len(s.Start)))

	in := slices.Concat([]*live.Var{s.Target, s.Weight}, s.Data, s.x.inputs())
	if !s.symmetric() {
		in = append(in, s.c.inputs()...)
	}
	fit, err := live.Record(stage, s, params, 1, in...)
	if err != nil {
		return nil, err
	}
	s.solution.Params = fit.Out[0]
	s.solution.step = s
	return &s.solution, nil
}

// split cuts a list with an item for each input into those of the data, of x and of c.
func split[T []float64 | *live.Gradient](s *equationStep, in []T) (data, x, c []T) {
	data, in = in[2:2+len(s.Data)], in[2+len(s.Data):]
	if s.symmetric() {
		return data, in, in
	}
	count := len(s.x.inputs())
	return data, in[:count], in[count:]
}

// Solve implements [live.Step].
func (s *equationStep) Solve(in [][]float64, full []float64) ([]float64, error) {
	if full == nil {
		s.prepare(in)
	}
	sys := s.newSystem(in)
	defer sys.release()

	var root []float64
	var failure *Failure
	if full == nil {
		root, failure = s.solveFull(sys)
	} else {
		root, failure = s.solveReplicate(sys, full)
	}
	switch {
	case failure == nil:
		return root, nil
	case s.Explain != nil:
		return nil, s.Explain(failure)
	}
	return nil, failure
}

// Apply implements [live.Step]. The output is the root itself.
func (*equationStep) Apply(params []float64, _, out [][]float64) { copy(out[0], params) }

// prepare sets what replicates take from the full sample before it is solved.
func (s *equationStep) prepare(in [][]float64) {
	target, weights := in[0], in[1]
	for i, c := range s.c {
		for _, size := range c.Sizes(weights) {
			scale := max(s.sizes[i]*size, math.Abs(target[len(s.scales)]))
			s.scales = append(s.scales, cmp.Or(scale, 1))
		}
	}
	x := s.x[0].pack()
	for _, v := range s.Data {
		s.packedData = append(s.packedData, Pick(v.Values(), x.rows))
	}
	if len(s.x) == 1 && s.symmetric() && len(s.Data) == 0 {
		s.patterns = x.patterns(len(weights))
	}
}

// solveFull iterates from the start, and keeps the Jacobian at the root.
func (s *equationStep) solveFull(sys *system) ([]float64, *Failure) {
	root, iterations := sys.newton(sys.at(s.Start), s.likelihood != nil)
	if root.worst > s.Tolerance {
		return nil, sys.newFailure(s.Start, root, iterations)
	}
	if s.Hasty {
		return root.params, nil
	}
	s.jacobian = sys.jacobian(root.params, 0)
	step := s.jacobian.step(root.gap)
	rough := root
	root = sys.polished(rough, step)
	// That step hardly moves the Jacobian, unless the tolerance is loose or a likelihood is flat.
	if root.worst < rough.worst && (rough.worst > DefaultTolerance || s.likelihood != nil) {
		s.jacobian = sys.jacobian(root.params, 0)
	}

	drifting := sys.drifting(step)
	if s.Finite && drifting == nil {
		drifting = sys.hiddenDrift(s.Start, root.params, farFromStart)
	}
	switch {
	case s.Finite && drifting != nil:
		return nil, &Failure{Drifting: drifting}
	case s.jacobian.indefinite: // a saddle of the likelihood
		return nil, sys.newFailure(s.Start, root, iterations)
	}
	s.solution = Solution{Iterations: iterations, Drifting: drifting}
	return root.params, nil
}

// solveReplicate iterates from the full sample's root. It forms a Jacobian of its own only if that one does not serve.
func (s *equationStep) solveReplicate(sys *system, full []float64) ([]float64, *Failure) {
	start := sys.at(full)
	if math.IsInf(start.norm, 0) { // live values have left the function's domain
		start = sys.at(s.Start)
	}
	root := sys.chord(s.jacobian, start)
	if root.worst > s.aim() {
		if s.likelihood != nil { // the chord's steps may have gone downhill
			root = start
		}
		var iterations int
		root, iterations = sys.newton(root, s.likelihood != nil)
		if root.worst > s.Tolerance {
			return nil, sys.newFailure(start.params, root, iterations)
		}
	}
	if s.Finite {
		if drifting := sys.hiddenDrift(start.params, root.params, farFromFull); drifting != nil {
			return nil, &Failure{Drifting: drifting}
		}
	}
	return root.params, nil
}

// aim is the gap at which iteration stops. A looser tolerance only forgives a gap that will not
// close: if it stopped replicates early, they would stay near the full sample and hide variance.
func (s *equationStep) aim() float64 { return min(s.Tolerance, DefaultTolerance) }

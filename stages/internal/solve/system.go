package solve

import (
	"math"
	"slices"
	"sync"

	"svypipe/internal/kernel"
)

// system is an equation with its values in one sample or replicate, on packed rows.
// It gives the gap and the Jacobian at any parameters.
type system struct {
	equation *equationStep
	x, c     packedPredictors
	rowValues
	target []float64
	// gaveUp says that a hasty iteration has found the targets out of reach.
	gaveUp bool

	// The rest is memory that each pass uses again.
	block    *rowBlock
	products products
	tallies  []tally
	slopes   [][]float64
	// layout is nil until a Jacobian is formed, which most replicates never do.
	layout *layout
	// borrowed holds the weights, if they had to be packed.
	borrowed *[]float64
}

// newSystem packs the values of the step's inputs. The caller releases the result.
func (s *equationStep) newSystem(in [][]float64) *system {
	data, xValues, cValues := split(s, in)
	sys := &system{equation: s, x: s.x.at(xValues), target: in[0]}
	sys.weights = in[1]
	rows := sys.x[0].rows
	switch {
	case s.patterns != nil:
		sys.borrowed = s.buffers.take(s.patterns.matrix.Rows + 1)
		sys.weights = s.patterns.add(*sys.borrowed, in[1])
		sys.x = packedPredictors{s.patterns.packed}
	case rows != nil:
		sys.borrowed = s.buffers.take(len(rows))
		sys.weights = kernel.Gather(*sys.borrowed, in[1], rows)
	}
	sys.c = sys.x
	if !s.symmetric() {
		sys.c = s.c.at(cValues)
	}
	sys.data = slices.Clone(s.packedData)
	for i, values := range data {
		if s.Data[i].Live() {
			sys.data[i] = Pick(values, sys.x[0].rows)
		}
	}
	sys.block = sys.x.newBlock(s.h, len(data))
	sys.products = sys.x.newProducts()
	for _, c := range sys.c {
		sys.tallies = append(sys.tallies, c.newTally())
	}
	return sys
}

func (s *system) release() {
	if s.borrowed != nil {
		s.equation.buffers.pool.Put(s.borrowed)
	}
}

// scratch lends out work space, which replicates would otherwise allocate thousands of times.
type scratch struct{ pool sync.Pool }

func (s *scratch) take(n int) *[]float64 {
	if buffer, ok := s.pool.Get().(*[]float64); ok && len(*buffer) == n {
		return buffer
	}
	return new(make([]float64, n))
}

// walk visits the rows in order, with their linear predictors at some parameters.
func (s *system) walk(params []float64, visit func(*rowBlock)) {
	s.block.walk(0, len(s.weights), s.products.by(params), s.rowValues, visit)
}

// point is some parameters with their gaps G(λ): the left side of the equation minus the right.
type point struct {
	params, gap []float64
	// worst is the largest scaled gap and norm their root sum of squares. Both are infinite if a gap is not a number.
	worst, norm float64
	// loss is nil unless a search has computed it.
	loss *loss
}

// loss is minus a weighted log likelihood. size is the sum of its terms' absolute values, which sets its rounding.
type loss struct{ value, size float64 }

func (s *system) at(params []float64) point {
	e := s.equation
	s.walk(params, func(b *rowBlock) {
		e.h.value(b)
		b.weigh(b.h)
		for i, tally := range s.tallies {
			tally.add(b.first, b.h[i])
		}
	})
	p := point{params: params, gap: s.tallies[0].totals()}
	for _, tally := range s.tallies[1:] {
		p.gap = append(p.gap, tally.totals()...)
	}
	squares := 0.0
	for j := range p.gap {
		p.gap[j] -= s.target[j]
		if e.Ridge != nil {
			p.gap[j] += e.Ridge[j] * params[j]
		}
		relative := math.Abs(p.gap[j]) / e.scales[j]
		p.worst = max(p.worst, relative)
		squares += relative * relative
	}
	p.norm = math.Sqrt(squares)
	if math.IsNaN(p.norm) {
		p.worst, p.norm = math.Inf(1), math.Inf(1)
	}
	return p
}

// layOut prepares what the Jacobians share, once.
func (s *system) layOut() {
	if s.layout != nil {
		return
	}
	s.slopes = kernel.Columns(len(s.c), len(s.weights))
	if x := s.x[0].repeated; x != nil && !s.equation.symmetric() {
		c := newSide(s.c.matrices(), s.weights, s.equation.sizes)
		s.layout = &layout{c: c, x: x.side(s.weights), lead: noLead, repeated: x}
		return
	}
	s.layout = newLayout(s.c.matrices(), s.x.matrices(), s.weights, s.equation.sizes)
}

// jacobian forms and factorizes J = ∂G/∂λ. Its block for the equations of predictor i and the parameters of
// predictor j is C_i' diag(w ∂h_i/∂η_j) X_j. A bend above 0 takes that share of each slope from [Likelihood.Convex].
func (s *system) jacobian(params []float64, bend float64) *factor {
	e := s.equation
	s.layOut()
	h := e.h
	if bend > 0 {
		h = e.likelihood.bent(h.(Joint), bend) // only a joint equation has a likelihood
	}
	slopes := func(j int) [][]float64 {
		s.x.evaluate(h, params, s.rowValues, func(b *rowBlock) {
			h.slope(j, b)
			for i, slope := range b.slope {
				kernel.Weigh(s.slopes[i][b.first:][:len(slope)], b.weights, slope)
			}
		})
		return s.slopes
	}
	if blocks := e.x[0].blocks; blocks != nil && len(e.x) == 1 && e.symmetric() && e.likelihood == nil {
		return blocks().factorize(s.layout, slopes(0)[0], e.Ridge)
	}
	return s.layout.factorize(s.layout.assemble(slopes), e.Ridge, e.likelihood != nil)
}

// bent returns f with a share of its slopes replaced by the convex ones.
func (l *Likelihood) bent(f Joint, share float64) Joint {
	exact := f.Slope
	f.Slope = func(j int, slope, h, eta, data []float64) {
		convex := make([]float64, len(slope))
		exact(j, slope, h, eta, data)
		l.Convex(j, convex, h, eta, data)
		for i := range slope {
			slope[i] += share * (convex[i] - slope[i])
		}
	}
	return f
}

func (s *system) lossAt(params []float64) *loss {
	total := &loss{}
	s.walk(params, func(b *rowBlock) {
		losses := b.slope[:1]
		b.byRow(losses, func(out, _, eta, data []float64) { out[0] = s.equation.likelihood.Loss(eta, data) })
		b.weigh(losses)
		for _, term := range losses[0] {
			total.value += term
			total.size += math.Abs(term)
		}
	})
	return total
}

// moved returns params + length × step.
func moved(params []float64, length float64, step []float64) []float64 {
	next := slices.Clone(params)
	kernel.Axpy(next, length, step)
	return next
}

// scaled returns length × step.
func scaled(length float64, step []float64) []float64 {
	return moved(make([]float64, len(step)), length, step)
}

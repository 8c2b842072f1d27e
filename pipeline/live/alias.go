package live

// Alias is the step that hands a column on unchanged, as a column of its own. A pull-back can stop at that, and a
// replay can change it alone. A type that embeds Alias can be found again by [Find]. It copies nothing.
type Alias struct{ Function }

// aliasing is Alias, or a type that embeds it.
type aliasing interface{ aliases() }

func (Alias) aliases() {}

// Apply implements [Step].
func (Alias) Apply(_ []float64, in, out [][]float64) { copy(out[0], in[0]) }

// Linearize implements [Step].
func (Alias) Linearize(Point) (PullBack, error) {
	return func(out, in []*Gradient) { in[0].Add(out[0], nil) }, nil
}

package simulate

import (
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/stat/distuv"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/internal/work"
	"svypipe/pipeline/internal/formula"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

// column is a column of a generated population: an expression, or draws from a distribution.
type column struct {
	At           problem.Position
	Value        stage.Expr            `key:"value" shorthand:"true" help:"An expression over the columns before this one."`
	Distribution stage.Setting[string] `key:"distribution" enum:"normal,gamma,uniform,bernoulli,poisson" help:"The distribution to draw from."`
	Mean         stage.Expr            `key:"mean" help:"The mean of a normal, gamma or Poisson distribution."`
	SD           stage.Expr            `key:"sd" help:"The standard deviation of a normal or gamma distribution."`
	Min          stage.Expr            `key:"min" help:"The lower end of a uniform distribution."`
	Max          stage.Expr            `key:"max" help:"The upper end of a uniform distribution."`
	Probability  stage.Expr            `key:"probability" help:"The probability that a Bernoulli draw is 1."`
	Per          stage.Expr            `key:"per" help:"A column whose rows share one draw for each level, as for a cluster's effect."`
}

type parameter struct {
	key    string
	within limit
}

// distribution draws from its parameters, which come in the order listed.
type distribution struct {
	parameters []parameter
	draw       func(random *rand.Rand, p [2]float64) float64
}

var distributions = map[string]distribution{
	"normal": {[]parameter{{"mean", anyNumber}, {"sd", notNegative}},
		func(random *rand.Rand, p [2]float64) float64 { return p[0] + p[1]*random.NormFloat64() }},
	"gamma": {[]parameter{{"mean", moderate}, {"sd", moderate}},
		func(random *rand.Rand, p [2]float64) float64 {
			// The mean is shape / rate, and the variance shape / rate².
			rate := p[0] / p[1] / p[1]
			return distuv.Gamma{Alpha: p[0] * rate, Beta: rate, Src: random}.Rand()
		}},
	"uniform": {[]parameter{{"min", anyNumber}, {"max", anyNumber}},
		func(random *rand.Rand, p [2]float64) float64 { return p[0] + (p[1]-p[0])*random.Float64() }},
	"bernoulli": {[]parameter{{"probability", isProbability}},
		func(random *rand.Rand, p [2]float64) float64 { return kernel.Indicator(random.Float64() < p[0]) }},
	"poisson": {[]parameter{{"mean", limit{"from 0 to 1e12", func(x float64) bool { return x >= 0 && x <= 1e12 }}}},
		func(random *rand.Rand, p [2]float64) float64 {
			return distuv.Poisson{Lambda: p[0], Src: random}.Rand()
		}},
}

// moderate keeps a gamma distribution's shape and rate finite and above zero.
var moderate = limit{"above 0, from 1e-50 to 1e50", func(x float64) bool { return x >= 1e-50 && x <= 1e50 }}

var parameterKeys = []string{"mean", "sd", "min", "max", "probability"}

func (c column) parameter(key string) stage.Expr {
	return []stage.Expr{c.Mean, c.SD, c.Min, c.Max, c.Probability}[slices.Index(parameterKeys, key)]
}

func (c column) check(f *findings) {
	name := c.Distribution.Value
	if c.Value.Given() == c.Distribution.Given() {
		f.errorf(c.At, "a column is either an expression or a `distribution`, "+
			"as in {distribution: normal, mean: 0, sd: 1}")
		return
	}
	reason := "to the " + name + " distribution"
	if c.Value.Given() {
		reason = "without a `distribution`"
		f.inapplicable(c.Per.At, "per", reason)
	}
	for _, key := range parameterKeys {
		if !slices.ContainsFunc(distributions[name].parameters, func(p parameter) bool { return p.key == key }) {
			f.inapplicable(c.parameter(key).At, key, reason)
		} else if !c.parameter(key).Given() {
			f.errorf(c.Distribution.At, "the %s distribution needs `%s`", name, key)
		}
	}
}

func (c column) generate(u units, random *rand.Rand) (*arrowio.Column, error) {
	if c.Value.Given() {
		return u.evaluate(c.Value, formula.Any)
	}
	d := distributions[c.Distribution.Value]
	parameters, err := c.parameters(u, d)
	if err != nil {
		return nil, err
	}
	values := work.Make[float64](u.Frame.Rows())
	drawFor := func(row int) float64 {
		var p [2]float64
		for i, x := range parameters {
			p[i] = x[row]
		}
		return d.draw(random, p)
	}
	if !c.Per.Given() {
		for row := range values {
			values[row] = drawFor(row)
		}
		return arrowio.NewNumbers(values), nil
	}
	groups, _, err := u.groups("per", c.Per)
	if err != nil {
		return nil, err
	}
	for _, g := range groups {
		for i, x := range parameters {
			if _, same := g.shared(x); !same {
				return nil, problem.At(c.Per.At,
					"`%s` varies within %s, which gets one draw; draw the shared part in a column of its own",
					d.parameters[i].key, g.name([]stage.Expr{c.Per}))
			}
		}
		fill(values, g.rows, drawFor(int(g.rows[0])))
	}
	return arrowio.NewNumbers(values), nil
}

func (c column) parameters(u units, d distribution) (values [][]float64, err error) {
	values = make([][]float64, len(d.parameters))
	for i, p := range d.parameters {
		values[i], err = u.numbers(p.key, c.parameter(p.key), p.within)
		if err != nil {
			return nil, err
		}
	}
	if c.Max.Given() {
		if rows := u.Rows(func(row int) bool { return values[1][row] < values[0][row] }); rows != "" {
			return nil, problem.At(c.Max.At, "`max` is below `min` in %s of %s", rows, u.Name)
		}
	}
	return values, nil
}

func fill(values []float64, rows []int32, value float64) {
	for _, row := range rows {
		values[row] = value
	}
}

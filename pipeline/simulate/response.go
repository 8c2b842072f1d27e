package simulate

import (
	"slices"
	"strings"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/pipeline/internal/formula"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

type unitResponse struct {
	Probability stage.Expr          `key:"probability" required:"true" shorthand:"true" help:"Each unit's probability of responding."`
	Hides       []stage.Expr        `key:"hides" help:"Columns that are missing for a nonrespondent, besides those of item_response."`
	Drop        stage.Setting[bool] `key:"drop" help:"Leaves nonrespondents out of the sample."`
}

// response holds the response probabilities of a population's units.
type response struct {
	// unit is nil if everyone responds.
	unit  []float64
	items []item
}

// item is a column that only respondents have.
type item struct {
	column string
	// probabilities is nil if every respondent answers.
	probabilities []float64
}

func (d *design) response(u units) (r response, err error) {
	add := func(name string, at problem.Position, probabilities []float64) error {
		column, err := u.ColumnName(name)
		if err != nil {
			return problem.At(at, "%v", err)
		}
		r.items = append(r.items, item{column, probabilities})
		return nil
	}
	for _, e := range d.ItemResponse {
		probabilities, err := u.numbers("item_response", e.Value, isProbability)
		if err == nil {
			err = add(e.Key.Value, e.Key.At, probabilities)
		}
		if err != nil {
			return r, err
		}
	}
	if d.UnitResponse == nil {
		return r, nil
	}
	for _, e := range d.UnitResponse.Hides {
		if err := add(e.Source, e.At, nil); err != nil {
			return r, err
		}
	}
	r.unit, err = u.numbers("unit_response", d.UnitResponse.Probability, isProbability)
	return r, err
}

// inputs holds what replaces the spec's inputs, by name.
type inputs = map[string]*arrowio.Frame

// sample draws a sample and its response, and adds it to the inputs.
func (f *frame) sample(seed seed, number int, to inputs) error {
	draw := f.selection
	if f.panel != nil {
		draw = f.panelSelection
	}
	rows := draw(seed.stream("selection "+f.Input.Value, number))
	responded := slices.Repeat([]float64{1}, len(rows))
	if f.unit != nil {
		random := seed.stream("response "+f.Input.Value, number)
		for i, row := range rows {
			responded[i] = kernel.Indicator(random.Float64() < f.unit[row])
		}
		if f.UnitResponse.Drop.Value {
			rows, responded = respondents(rows, responded)
		}
	}
	if f.Members != nil {
		parents, _ := respondents(rows, responded)
		to[f.Members.Input.Value] = f.Members.of(parents, seed.stream("members "+f.Input.Value, number))
	}
	sample := f.population.Take(rows)
	if f.unit != nil {
		sample = sample.With(respondedColumn, arrowio.NewBooleans(responded))
	}
	for _, it := range f.items {
		random := seed.stream("item "+f.Input.Value+" "+it.column, number)
		answered := kernel.Sequence(len(rows)) // -1 takes a missing value
		for i, row := range rows {
			if responded[i] == 0 || it.probabilities != nil && random.Float64() >= it.probabilities[row] {
				answered[i] = -1
			}
		}
		sample = sample.With(it.column, sample.Column(it.column).Take(answered))
	}
	return f.finish(sample, rows, to)
}

func respondents(rows []int32, responded []float64) (kept []int32, ones []float64) {
	for i, row := range rows {
		if responded[i] == 1 {
			kept = append(kept, row)
			ones = append(ones, 1)
		}
	}
	return kept, ones
}

// census adds the whole population to the inputs, as a sample in which all responded.
func (f *frame) census(to inputs) error {
	if f.Members != nil {
		to[f.Members.Input.Value] = f.Members.all
	}
	return f.finish(f.population, kernel.Sequence(f.population.Rows()), to)
}

// finish gives a sample the design's own `columns`, and adds it to the inputs. rows are those of the population.
func (f *frame) finish(sample *arrowio.Frame, rows []int32, to inputs) error {
	for _, c := range f.Columns {
		column, err := unitsOf("the sample", sample).evaluate(c.Value, formula.Any)
		if err != nil {
			return err
		}
		sample = sample.With(c.Key.Value, column)
	}
	if f.Inputs != nil {
		f.panel.split(sample, rows, f.Inputs, to)
	} else {
		to[f.Input.Value] = sample
	}
	return nil
}

// showsResponse reports whether nonresponse changes anything for a spec that reads these columns.
func (d *design) showsResponse(read []string) bool {
	read = slices.Clone(read)
	for _, c := range slices.Backward(d.Columns) {
		if containsFold(read, c.Key.Value) {
			read = append(read, formula.Mentions(c.Value.Source).Columns...)
		}
	}
	readsHidden := func(e stage.Expr) bool { return containsFold(read, e.Source) }
	readsItem := func(e stage.Entry[stage.Expr]) bool { return containsFold(read, e.Key.Value) }
	return d.UnitResponse.Drop.Value || d.Members != nil || containsFold(read, respondedColumn) ||
		slices.ContainsFunc(d.UnitResponse.Hides, readsHidden) || slices.ContainsFunc(d.ItemResponse, readsItem)
}

func containsFold(names []string, name string) bool {
	return slices.ContainsFunc(names, func(other string) bool { return strings.EqualFold(other, name) })
}

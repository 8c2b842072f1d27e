package simulate

import (
	"context"
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"slices"

	"svypipe/arrowio"
	"svypipe/pipeline/internal/spec"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

const populationName = "the population"

type population struct {
	At      problem.Position
	File    *spec.File            `key:"file" shorthand:"true" help:"A file whose rows are the units. It takes the keys of a spec's input."`
	Size    stage.Setting[int]    `key:"size" min:"2" max:"20000000" help:"The number of units, in place of a file. The column id numbers them from 1."`
	Columns stage.Map[column]     `key:"columns" help:"Columns that are made once, in order."`
	Redraw  stage.Map[column]     `key:"redraw" help:"Columns that are made afresh for each sample, after the others."`
	Input   stage.Setting[string] `key:"input" help:"An input of the spec that the whole population replaces, as for controls with a frame."`

	Periods    []stage.Setting[string] `key:"periods" help:"The number of periods, or their names. Each unit gets a row in each."`
	EachPeriod stage.Map[column]       `key:"each_period" help:"Columns that are made again in each period, in order. A name reads its latest value."`
	Period     stage.Setting[string]   `key:"period" default:"period" help:"The column that holds the period."`
	ID         stage.Expr              `key:"id" help:"The column that names the units of a file that has a row for each in each period."`
}

func (p population) check(f *findings) {
	if (p.File != nil) == p.Size.Given() {
		f.errorf(p.At, "the population needs either a `file` or a `size`")
	}
	for _, c := range slices.Concat(p.Columns, p.Redraw, p.EachPeriod) {
		c.Value.check(f)
	}
	p.checkPeriods(f)
	isRandom := func(c stage.Entry[column]) bool { return c.Value.Distribution.Given() }
	if p.Redraw != nil && !slices.ContainsFunc(p.Redraw, isRandom) {
		f.errorf(p.Redraw[0].Key.At, "nothing under `redraw` has a `distribution`, so it would never change; "+
			"move the random columns here, or these to `columns`")
	}
}

// fixed makes the part of the population that all samples share.
func (p population) fixed(ctx context.Context, seed seed, f *findings) (*arrowio.Frame, error) {
	frame, err := p.rows(ctx, f)
	if err != nil {
		return nil, err
	}
	return extend(frame, p.Columns, seed, 0)
}

func (p population) rows(ctx context.Context, f *findings) (*arrowio.Frame, error) {
	if p.File == nil {
		ids := make([]float64, p.Size.Value)
		for row := range ids {
			ids[row] = float64(row + 1)
		}
		return arrowio.NewFrame(len(ids), []string{"id"}, []*arrowio.Column{arrowio.NewNumbers(ids)}), nil
	}
	return readFile(ctx, p.File, "population", f)
}

// readFile reads a file to sample from, and adds its warnings to f.
func readFile(ctx context.Context, from *spec.File, name string, f *findings) (*arrowio.Frame, error) {
	input, err := from.Input(name)
	if err != nil {
		return nil, err
	}
	file, problems := input.Read(ctx, nil)
	if err := problems.Err(); err != nil {
		return nil, err
	}
	f.List = append(f.List, problems...)
	if rows := file.Frame.Rows(); rows < 2 {
		return nil, problem.At(input.At, "%s has %s, too few to sample from", input.Path, problem.Count(rows, "row"))
	}
	return file.Frame, nil
}

// extend adds columns to a population. Each has a random stream of its own, so adding one changes no other.
func extend(frame *arrowio.Frame, columns stage.Map[column], seed seed, sample int) (*arrowio.Frame, error) {
	for _, c := range columns {
		made, err := c.Value.generate(unitsOf(populationName, frame), seed.stream("column "+c.Key.Value, sample))
		if err != nil {
			return nil, err
		}
		frame = frame.With(c.Key.Value, made)
	}
	return frame, nil
}

// seed is the source of all of a simulation's draws.
type seed int64

// inPeriod returns the source of the draws that change a population in one period.
func (s seed) inPeriod(period, sample int) seed {
	return seed(s.stream(fmt.Sprint("period ", period), sample).Int64())
}

// stream returns the draws for one purpose in one sample. Samples count from 1, and 0 stands for all.
func (s seed) stream(purpose string, sample int) *rand.Rand {
	return rand.New(rand.NewChaCha8(sha256.Sum256(fmt.Appendf(nil, "simulate/%d/%d/%s", s, sample, purpose))))
}

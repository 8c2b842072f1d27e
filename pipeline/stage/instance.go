package stage

import (
	"cmp"
	"context"
	"errors"
	"maps"

	"svypipe/internal/work"
	"svypipe/pipeline/estimate"
	"svypipe/pipeline/internal/fitting"
	"svypipe/pipeline/problem"
)

// Instance is one stage of a spec, as the engine drives it.
//
// Deprecated: only svypipe itself needs this. Use [svypipe/pipeline.Load] to drive stages.
type Instance struct {
	Name     string
	At       problem.Position
	From     Ref
	Plugin   Plugin
	Settings Settings
	// Seed is the spec's seed.
	Seed int64
	// Dir is the folder of the spec.
	Dir string
	// Mentions holds every name in the stage's expressions that could be a column.
	Mentions []string
	// Estimators are those that its expressions can call. Nil stands for the built-in ones.
	Estimators []estimate.Estimator
	// Guarded becomes [Run.Guarded].
	Guarded bool
}

func (s Instance) estimators() []estimate.Estimator {
	if s.Estimators == nil {
		return estimate.With()
	}
	return s.Estimators
}

// Check checks the stage against the schemas of its dependencies, and returns its own.
func (s Instance) Check(schemas map[string]*Schema) (*Schema, problem.List) {
	from := schemas[s.From.Name]
	c := &Check{
		Name: s.Name, At: s.At, From: from, Out: from.clone(),
		schemas: schemas, estimators: s.estimators(), problems: &problem.List{},
	}
	c.Out.Name = s.Name
	c.Out.Adjusts = false
	readsResult := s.Plugin.ReadsResults && from.Result != nil
	if readsResult {
		c.From = from.Result
	}
	if readsResult || c.Of(s.From) != nil {
		c.Report(work.Guard(func() error { s.Settings.Check(c); return nil }))
	}
	if len(*c.problems) == 0 {
		return c.Out, nil
	}
	return c.Out, problem.Of(*c.problems, s.At, "stage "+s.Name).WithDefault(problem.Spec)
}

// Fit computes the stage from the data of its dependencies. An error is a [problem.List].
func (s Instance) Fit(ctx context.Context, inputs map[string]*Data) (*Output, error) {
	defer work.InStage(s.Name)()
	var out *Output
	var private secrets
	err := work.Guard(func() (err error) {
		private = idSecrets(inputs[s.From.Name])
		out, err = s.fitAll(fitting.With(ctx, s.Name), inputs, &private)
		return err
	})
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	if err != nil {
		return nil, private.concealProblems(s.problems(err))
	}
	out.Warnings = private.concealProblems(out.Warnings)
	out.Diagnostics = private.concealDiagnostics(out.Diagnostics)
	return out, nil
}

// fitAll fits the stage once, or once for each completed data set, and makes one output of the results.
func (s Instance) fitAll(ctx context.Context, inputs map[string]*Data, private *secrets) (*Output, error) {
	runs, err := s.runs(inputs, private)
	if err != nil {
		return nil, err
	}
	var first *Output
	completed := make([]*Data, len(runs))
	estimates := make([]*estimate.Set, len(runs))
	for set, r := range runs {
		if err := s.receive(r); err != nil {
			return nil, err
		}
		out, err := s.Settings.Fit(ctx, r)
		if err == nil {
			err = r.review(out)
		}
		if err := cmp.Or(ctx.Err(), err); err != nil {
			return nil, err
		}
		completed[set], estimates[set] = out.Data, out.Estimates
		if set == 0 {
			first = out
			continue
		}
		if !first.sameResults(out) {
			return nil, errUnpooled
		}
		if madeDesign(r, out) {
			if err := sameUnits(first.Data, out.Data, set); err != nil {
				return nil, err
			}
		}
		first.addRecordsOf(out, set)
		if frame := out.Data.Frame; frame != r.From.Frame && frame != nil && first.Data.Frame != nil {
			out.Data.Frame = frame.Sharing(first.Data.Frame)
		}
	}
	if runs[0].Sets > 0 && madeDesign(runs[0], first) {
		first.addSuppliedAbove(completed, s.Mentions)
	}
	if first.Estimates != nil {
		if err := first.publish(ctx, runs, estimates); err != nil {
			return nil, err
		}
	}
	if len(first.Tables) > 0 {
		s.warnOfSetColumn(runs[0])
	}
	if first.Data.Units != runs[0].From.Units { // the stage has made the units
		*private = append(*private, idSecrets(first.Data)...)
	}
	if runs[0].Sets > 0 {
		first.Data = Multiple(completed)
	}
	if given := runs[0].warnings.list; given != nil {
		first.Warnings = s.problems(given)
	}
	return first, nil
}

func madeDesign(r *Run, out *Output) bool { return r.From.Units == nil && out.Data.Units != nil }

var errUnpooled = errors.New("its results differ between the imputations, and its plugin does not combine them; " +
	"the plugin has to return them as Output.Estimates, or set Pools and call Run.Measure")

// runs returns a run for each time that the stage is fitted.
func (s Instance) runs(inputs map[string]*Data, private *secrets) ([]*Run, error) {
	shared := &warnings{}
	newRun := func(inputs map[string]*Data, set, sets int) *Run {
		return &Run{
			Name: s.Name, At: s.At, Dir: s.Dir, From: inputs[s.From.Name], Set: set, Sets: sets, Guarded: s.Guarded,
			seed: s.Seed, estimators: s.estimators(), inputs: inputs, warnings: shared, secrets: private,
		}
	}
	sets := 0
	for _, data := range inputs {
		sets = max(sets, len(data.Imputations))
	}
	if sets == 0 || s.Plugin.Pools {
		return []*Run{newRun(inputs, 0, 0)}, nil
	}
	runs := make([]*Run, sets)
	for set := range runs {
		own := maps.Clone(inputs)
		for name, data := range inputs {
			if len(data.Imputations) == sets {
				own[name] = data.Imputations[set]
			} else if data.Imputations != nil {
				return nil, errors.New("it reads stages with different numbers of imputations; " +
					"give them the same `imputations`")
			}
		}
		runs[set] = newRun(own, set, sets)
	}
	return runs, nil
}

func (s Instance) problems(err error) problem.List {
	return problem.Of(err, s.At, "stage "+s.Name).WithDefault(problem.Fit)
}

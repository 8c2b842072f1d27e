// Package simulate runs a spec on many samples from a known population, and measures the bias of
// its estimates and variances and the coverage of its intervals.
//
// A source makes the populations and their samples. A world is one population, with a frame for each design
// that is drawn from it. A study is a source with a spec that suits it, and an experiment is a study under way.
// Each sample is a trial, and a census, which runs the spec on the whole population, gives the true values.
// The tally follows each row of each table of estimates as a series of outcomes, which ends in a summary.
//
// The file that describes a simulation is explained in docs/simulation.md.
// An error about that file, the spec or the data is a [problem.List] or one [problem.Problem].
package simulate

import (
	"cmp"
	"context"
	"fmt"

	"svypipe/arrowio"
	"svypipe/pipeline"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

// Options say how a simulation is run.
type Options struct {
	// Plugins are the stage types that the spec may use, and AllowExec lets them start programs.
	Plugins   []stage.Plugin
	AllowExec bool
	// Set overrides parameters of the simulation file.
	Set map[string]string
	// Samples replaces the file's number unless it is 0, and Seed replaces its seed unless it is nil.
	Samples int
	Seed    *int64
	// Out is the folder for simulation.csv and simulation.json. With "", nothing is written.
	Out      string
	Progress pipeline.Progress
}

// Run runs the simulation that a file describes. The result does not depend on the number of cores.
// Samples on which the spec fails are counted in it, and are an error only if none works.
func Run(ctx context.Context, path string, options Options) (*Result, error) {
	if options.Samples < 0 || options.Samples == 1 {
		return nil, fmt.Errorf("a simulation needs at least 2 samples, not %d", options.Samples)
	}
	s, err := newStudy(ctx, path, options)
	if err != nil {
		return nil, err
	}
	if options.Out != "" {
		if err := probe(options.Out); err != nil {
			return nil, err
		}
	}
	e, err := s.run(ctx, cmp.Or(options.Samples, s.Samples.Value), options.Progress)
	if err != nil {
		return nil, err
	}
	result := e.result()
	if options.Out != "" {
		if err := result.write(ctx, options.Out); err != nil {
			return nil, err
		}
	}
	return result, nil
}

// Sample returns a sample of the first design, as [Run] hands it to the spec. Samples count from 1.
func Sample(ctx context.Context, path string, number int, options Options) (*arrowio.Frame, problem.List, error) {
	var f findings
	s, err := newSource(ctx, path, options, &f)
	if err != nil {
		return nil, nil, err
	}
	w, err := s.world(number)
	if err != nil {
		return nil, nil, err
	}
	s.Designs[0].Inputs = nil // all periods are shown together
	drawn, err := s.samples(w, number)
	return drawn[s.Designs[0].Input.Value], f.List, err
}

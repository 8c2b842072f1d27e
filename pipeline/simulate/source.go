package simulate

import (
	"context"

	"svypipe/arrowio"
)

// source makes the population and the samples of each trial.
type source struct {
	*settings
	seed seed
	// fixed is the population without its redrawn columns, and first is the world of sample 1.
	fixed *arrowio.Frame
	first *world
}

// world is one population, laid out for each design.
type world struct {
	population *arrowio.Frame
	frames     []*frame
}

// newSource reads a simulation file and makes its first population. It adds warnings to f.
func newSource(ctx context.Context, path string, options Options, f *findings) (*source, error) {
	settings, err := readSettings(path, options.Set)
	if err != nil {
		return nil, err
	}
	s := &source{settings: settings, seed: seed(settings.Seed.Value)}
	if options.Seed != nil {
		s.seed = seed(*options.Seed)
	}
	s.fixed, err = s.Population.fixed(ctx, s.seed, f)
	if err != nil {
		return nil, err
	}
	for _, d := range s.Designs {
		if d.Members != nil {
			if err := d.Members.load(ctx, s.fixed, f); err != nil {
				return nil, err
			}
		}
	}
	s.first, err = s.world(1)
	if err != nil {
		return nil, err
	}
	for _, frame := range s.first.frames {
		for _, name := range frame.replaced {
			f.warnf(frame.At, "the sample's column %s is the design's, and replaces the population's; "+
				"to keep that one, copy it under the population's `columns`", name)
		}
	}
	return s, nil
}

func (s *source) redraws() bool { return s.Population.Redraw != nil }

// world returns the population that a sample is drawn from.
func (s *source) world(sample int) (*world, error) {
	if s.first != nil && (sample == 1 || !s.redraws()) {
		return s.first, nil
	}
	population, err := extend(s.fixed, s.Population.Redraw, s.seed, sample)
	if err != nil {
		return nil, err
	}
	population, panel, err := s.Population.overTime(population, s.seed, sample)
	if err != nil {
		return nil, err
	}
	w := &world{population: population, frames: make([]*frame, len(s.Designs))}
	for i := range s.Designs {
		w.frames[i], err = s.Designs[i].lay(population, panel)
		if err != nil {
			return nil, err
		}
	}
	return w, nil
}

// samples returns what replaces the spec's inputs in one trial.
func (s *source) samples(w *world, number int) (inputs, error) {
	return s.inputs(w, func(f *frame, to inputs) error { return f.sample(s.seed, number, to) })
}

// inputs returns what replaces the spec's inputs, where each design's come from draw.
func (s *source) inputs(w *world, draw func(f *frame, to inputs) error) (inputs, error) {
	made := inputs{}
	if s.Population.Input.Given() {
		made[s.Population.Input.Value] = w.population
	}
	for _, f := range w.frames {
		if err := draw(f, made); err != nil {
			return nil, err
		}
	}
	return made, nil
}

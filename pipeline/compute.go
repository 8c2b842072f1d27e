package pipeline

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"sync"

	"svypipe/arrowio"
	"svypipe/dag"
	"svypipe/internal/work"
	"svypipe/pipeline/internal/spec"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

// Trial is a variation on a loaded spec. The zero value is the spec as it stands.
type Trial struct {
	// Frames replace the inputs of these names. Each needs the columns that were loaded, with the same types.
	Frames map[string]*arrowio.Frame
	// Seed replaces the spec's seed, unless it is nil.
	Seed *int64
	// Stages are computed with what they need. Nil stands for all.
	Stages []string
	// Census takes the inputs for whole populations, so that tables hold what a sample's would
	// estimate. Each unit counts once, and nothing is adjusted; see [stage.CensusFitter].
	Census bool
}

// Compute computes stages in memory and writes nothing. Any number of calls may run at once.
func (p *Pipeline) Compute(ctx context.Context, trial Trial) (map[string]*stage.Output, error) {
	selected, err := p.selection(trial.Stages)
	if err != nil {
		return nil, err
	}
	c := p.newComputation(selected)
	c.census = trial.Census
	if trial.Seed != nil {
		c.seed = *trial.Seed
	}
	for _, name := range slices.Sorted(maps.Keys(trial.Frames)) {
		if err := c.replace(name, trial.Frames[name]); err != nil {
			return nil, err
		}
	}
	outputs := map[string]*stage.Output{}
	c.finished = func(s *spec.Stage, out *stage.Output) { outputs[s.Name] = out }
	if err := c.run(ctx, p.stages); err != nil {
		return nil, err
	}
	return outputs, nil
}

// newComputation prepares a pass over the loaded inputs.
func (p *Pipeline) newComputation(graph dag.Graph) *computation {
	return &computation{graph: graph, seed: p.spec.Seed, schemas: p.schemas, data: p.inputData(), programs: p.programs}
}

func (p *Pipeline) inputData() map[string]*stage.Data {
	data := map[string]*stage.Data{}
	for _, in := range p.inputs {
		data[in.Name] = &stage.Data{Name: in.Name, Frame: in.file.Frame, Origin: in.file.SHA256, File: in.whole}
	}
	return data
}

// computation is one pass over a part of the graph.
type computation struct {
	graph dag.Graph
	seed  int64
	// schemas are those that the check gave, by stage.
	schemas map[string]*stage.Schema
	// census says that the inputs are whole populations.
	census bool
	// guarded says that the stages have to describe what they publish.
	guarded bool
	// data starts with the inputs. It holds a result only until the last stage that reads it has started.
	data map[string]*stage.Data
	// programs holds the outputs that programs gave for the loaded inputs, which stand unless resampled is set.
	programs  map[string]*program
	resampled bool
	// starting, which may be nil, returns the context of a stage. Calls of finished do not overlap.
	starting func(ctx context.Context, s *spec.Stage) context.Context
	finished func(s *spec.Stage, out *stage.Output)

	// lock guards data and readers, which counts the stages that have yet to take each input or result.
	lock    sync.Mutex
	readers map[string]int
}

// replace puts a frame in the place of an input, if the checks that the input passed hold for it too.
func (c *computation) replace(name string, frame *arrowio.Frame) error {
	loaded := c.data[name]
	if loaded == nil {
		return problem.Coded(problem.Input, fmt.Errorf("no stage uses an input named %q", name))
	}
	frame, err := sameColumns(frame, loaded.Frame, "the frame for input "+name)
	if err != nil {
		return problem.Coded(problem.Input, err)
	}
	c.data[name] = &stage.Data{Name: name, Frame: frame, Origin: "frame " + name}
	c.resampled = true
	return nil
}

// sameColumns cuts a frame down to the columns of the one that the spec was checked against.
func sameColumns(frame, checked *arrowio.Frame, subject string) (*arrowio.Frame, error) {
	columns := make([]*arrowio.Column, len(checked.Names()))
	for i, column := range checked.Names() {
		kind := checked.Column(column).Kind()
		columns[i] = frame.Column(column)
		if columns[i] == nil || columns[i].Kind() != kind {
			return nil, fmt.Errorf("%s needs the %s column %q", subject, kind, column)
		}
	}
	return arrowio.NewFrame(frame.Rows(), checked.Names(), columns), nil
}

// run fits the graph's stages, each once its parents are done, and independent ones at the same time.
func (c *computation) run(ctx context.Context, stages []*spec.Stage) error {
	byName := make(map[string]*spec.Stage, len(stages))
	for _, s := range stages {
		byName[s.Name] = s
	}
	c.readers = map[string]int{}
	for name, children := range c.graph.Reversed() {
		c.readers[name] = len(children)
	}
	maps.DeleteFunc(c.data, func(name string, _ *stage.Data) bool { return c.readers[name] == 0 })
	return c.graph.Walk(ctx, work.Workers(), func(ctx context.Context, name string) error {
		if s := byName[name]; s != nil {
			return c.fit(ctx, s)
		}
		return nil
	})
}

// fit computes one stage, and hands its data on to those that wait for it.
func (c *computation) fit(ctx context.Context, s *spec.Stage) error {
	if c.starting != nil {
		ctx = c.starting(ctx, s)
	}
	var out *stage.Output
	err := work.Guard(func() (err error) {
		out, err = c.outputOf(ctx, s, c.take(s.Parents()))
		return err
	})
	if err != nil {
		return err
	}
	c.lock.Lock()
	defer c.lock.Unlock()
	if c.readers[s.Name] > 0 {
		c.data[s.Name] = handedOn(out, c.schemas[s.Name])
	}
	c.finished(s, out)
	return nil
}

// outputOf fits a stage to its inputs. A program has already run once, for the check,
// and is started again only for other inputs. It then has to give the columns that were checked.
func (c *computation) outputOf(
	ctx context.Context, s *spec.Stage, inputs map[string]*stage.Data,
) (*stage.Output, error) {
	ran := c.programs[s.Name]
	if ran != nil && !c.resampled {
		return ran.copyOfOutput(), nil
	}
	instance := s.Instance
	instance.Seed = c.seed
	instance.Guarded = c.guarded
	if c.census {
		instance = instance.InCensus(c.schemas[s.Name])
	}
	out, err := instance.Fit(ctx, inputs)
	if err != nil || ran == nil {
		return out, err
	}
	out.Data.Frame, err = sameColumns(out.Data.Frame, ran.output.Data.Frame, "the output of stage "+s.Name)
	return out, problem.Coded(problem.Fit, err)
}

// handedOn returns what later stages read of a stage: its results if it described them, and else its rows.
func handedOn(out *stage.Output, schema *stage.Schema) *stage.Data {
	if schema.Result == nil || len(out.Tables) == 0 {
		return out.Data
	}
	return &stage.Data{Name: schema.Name, Frame: out.Tables[0].Frame, Results: out.Tables}
}

// take hands a stage the data of its parents, and lets go of what no other stage is waiting for.
func (c *computation) take(parents []string) map[string]*stage.Data {
	c.lock.Lock()
	defer c.lock.Unlock()
	taken := make(map[string]*stage.Data, len(parents))
	for _, parent := range parents {
		taken[parent] = c.data[parent]
		c.readers[parent]--
		if c.readers[parent] == 0 {
			delete(c.data, parent)
		}
	}
	return taken
}

package audit

import (
	"context"
	"slices"
	"strings"

	"svypipe/arrowio"
	"svypipe/pipeline/stage"
)

// Trace follows one unit through the stages.
type Trace struct {
	ID string `json:"id"`
	// Origin is the stage from which its kind of unit has weights. A household and a person may share an id.
	Origin string `json:"origin"`
	// Steps start with those of its parent, if it is a member of one.
	Steps []Step `json:"steps"`
}

// Step is what one stage did to a unit.
type Step struct {
	Stage string `json:"stage"`
	Type  string `json:"type"`
	// From is the nearest stage above that is a step too, or "".
	From string `json:"from,omitempty"`
	// ID is the unit's own, or its parent's in the stages above its origin.
	ID string `json:"id"`
	// Weights is nil unless the stage sets weights.
	Weights *StepWeights `json:"weights,omitempty"`
	// Variable is the column that the stage fills, if it imputes.
	Variable string   `json:"variable,omitempty"`
	Records  []Record `json:"records,omitempty"`
}

// StepWeights is a unit's row of weights.parquet. Factor is NaN where In is zero.
type StepWeights struct {
	In     stage.Figure `json:"weight_in"`
	Factor stage.Figure `json:"factor"`
	Out    stage.Figure `json:"weight"`
}

// Record is a unit's row of one of a stage's other files, such as cells.parquet, without its missing values.
type Record struct {
	Name   string   `json:"name"`
	Values Settings `json:"values"`
}

// Explain follows the units that have an id. There is one for each origin whose rows hold it,
// and there one for each period or part.
func (f *Folder) Explain(ctx context.Context, id string) ([]Trace, error) {
	t := newTracer(f)
	var traces []Trace
	var origins []string
	for _, s := range t.stages {
		if t.origin[s.Name] != s.Name {
			continue
		}
		origins = append(origins, s.Name)
		qualified, err := t.qualifiedIDs(ctx, s, id)
		if err != nil {
			return nil, err
		}
		for _, id := range append([]string{id}, qualified...) {
			steps, err := t.follow(ctx, s.Name, id, func(string) bool { return true })
			if err != nil {
				return nil, err
			}
			if steps == nil {
				continue
			}
			trace := Trace{ID: steps[len(steps)-1].ID, Origin: s.Name, Steps: steps}
			if s.IsStack() { // its trace begins with the part's
				traces = slices.DeleteFunc(traces, trace.covers)
			}
			traces = append(traces, trace)
		}
	}
	if origins == nil {
		return nil, errorf("no stage in %s sets weights, so there is no unit to explain", f.Dir)
	}
	if traces == nil {
		return nil, errorf("no unit in %s has the id %q; %s. "+
			"A row that a filter removed has no weights to explain", f.Dir, id, t.describeIDs(origins))
	}
	return traces, nil
}

// covers reports whether a trace has every step of another.
func (t Trace) covers(other Trace) bool {
	return !slices.ContainsFunc(other.Steps, func(step Step) bool {
		same := func(own Step) bool { return own.Stage == step.Stage && own.ID == step.ID }
		return !slices.ContainsFunc(t.Steps, same)
	})
}

// tracer knows which units each stage of a folder is about.
type tracer struct {
	*Folder
	// stages are those with files about units, and above gives for any stage the nearest of them on its `from` line.
	stages []*Stage
	above  map[string]string
	origin map[string]string
	// read keeps the files by their path, since a unit in many periods is looked up in each many times.
	read map[string]*arrowio.Frame
}

func newTracer(f *Folder) *tracer {
	t := &tracer{Folder: f, above: map[string]string{}, origin: map[string]string{}, read: map[string]*arrowio.Frame{}}
	for i, s := range f.Manifest.Stages {
		if len(s.Parents) > 0 {
			t.above[s.Name] = t.nearest(s.Parents[0])
		}
		records := s.FilesOf(KindRecord)
		if len(records)+len(s.FilesOf(KindWeights)) == 0 {
			continue
		}
		t.stages = append(t.stages, &f.Manifest.Stages[i])
		t.origin[s.Name] = t.origin[t.above[s.Name]]
		hasParents := slices.ContainsFunc(records, func(file File) bool { return file.Name() == stage.ParentRecord })
		if t.origin[s.Name] == "" || hasParents {
			t.origin[s.Name] = s.Name
		}
	}
	return t
}

// nearest returns a stage itself if it has files about units, and else the nearest above it that has.
func (t *tracer) nearest(name string) string {
	if t.origin[name] != "" {
		return name
	}
	return t.above[name]
}

func (t *tracer) describeIDs(origins []string) string {
	parts := make([]string, len(origins))
	for i, name := range origins {
		parts[i] = "the ids of stage " + name + " are row numbers, from 1"
		if id := t.Manifest.Stage(name).Settings.Get("id"); id != "" {
			parts[i] = "the ids of stage " + name + " are values of " + id
			if period := t.periodOf(name); period != "" {
				parts[i] = "the ids of stage " + name + " are a value of " + period + ", a slash and a value of " + id
			}
		}
		if t.Manifest.Stage(name).IsStack() {
			parts[i] = "the ids of stage " + name + " are a part's name, a slash and the id in that part"
		}
	}
	return strings.Join(parts, ", and ")
}

// periodOf returns the `period` of an origin's design, or "".
func (t *tracer) periodOf(origin string) string {
	for name := range t.lineTo(origin) {
		if period := t.Manifest.Stage(name).Settings.Get("period"); period != "" {
			return period
		}
	}
	return ""
}

// qualifiedIDs lists an origin's ids that are a period or a part, a slash and a bare id, in the order of its rows.
func (t *tracer) qualifiedIDs(ctx context.Context, origin *Stage, bare string) (found []string, err error) {
	qualifies := origin.IsStack() || t.periodOf(origin.Name) != ""
	weights := origin.FilesOf(KindWeights)
	if !qualifies || len(weights) == 0 {
		return nil, nil
	}
	frame, err := t.evidence(ctx, weights[0])
	if err != nil {
		return nil, err
	}
	ids, suffix := frame.Column(idColumn), "/"+bare
	for row := range ids.Len() {
		if id := ids.Text(row); strings.HasSuffix(id, suffix) {
			found = append(found, id)
		}
	}
	return found, nil
}

// follow returns the steps of a unit of an origin through the wanted stages, or nil if it has no such unit.
func (t *tracer) follow(ctx context.Context, origin, id string, wanted func(stage string) bool) ([]Step, error) {
	var steps []Step
	for _, s := range t.stages {
		if t.origin[s.Name] != origin || !wanted(s.Name) {
			continue
		}
		step, parent, err := t.step(ctx, s, id)
		if err != nil || s.Name == origin && step.ID == "" {
			return nil, err
		}
		if s.Name == origin {
			id = step.ID // as the files spell it
		}
		if s.Name == origin && parent != "" && step.From != "" {
			line := t.lineTo(step.From)
			steps, err = t.follow(ctx, t.origin[step.From], parent, func(stage string) bool { return line[stage] })
			if err != nil {
				return nil, err
			}
		}
		if step.Weights == nil && step.Records == nil && len(s.FilesOf(KindTable)) > 0 {
			continue // a table's record names only a few units
		}
		step.ID = id
		steps = append(steps, step)
	}
	return steps, nil
}

// lineTo marks the stages with files about units on the way from an input to one of them.
func (t *tracer) lineTo(last string) map[string]bool {
	line := map[string]bool{}
	for name := last; name != "" && !line[name]; name = t.above[name] {
		line[name] = true
	}
	return line
}

// step reads a unit's rows of a stage's files. Its ID is "" if the stage gives the unit no row of weights.
func (t *tracer) step(ctx context.Context, s *Stage, id string) (step Step, parent string, err error) {
	step = Step{Stage: s.Name, Type: s.Type, From: t.above[s.Name], Variable: s.Settings.Get("variable")}
	for _, file := range slices.Concat(s.FilesOf(KindWeights), s.FilesOf(KindRecord)) {
		frame, err := t.evidence(ctx, file)
		if err != nil {
			return step, "", err
		}
		for _, row := range rowsOf(frame.Column(idColumn), id) {
			figure := func(column string) stage.Figure { return stage.Figure(frame.Column(column).Numbers()[row]) }
			switch {
			case file.Kind == KindWeights:
				step.ID = frame.Column(idColumn).Text(row)
				step.Weights = &StepWeights{figure("weight_in"), figure("factor"), figure("weight")}
			case file.Name() == stage.ParentRecord:
				values := valuesOf(frame, row)
				parent = values.Get("parent")
				if part := values.Get("part"); part != "" { // a stack's row comes from one of several stages
					step.From = t.nearest(part)
				}
			case !strings.HasPrefix(file.Name(), stage.ParentRecord+"_"): // a later imputation has the same parent
				step.Records = append(step.Records, Record{Name: file.Name(), Values: valuesOf(frame, row)})
			}
		}
	}
	return step, parent, nil
}

// evidence reads a file about units, provided that it is still as the run wrote it.
func (t *tracer) evidence(ctx context.Context, file File) (*arrowio.Frame, error) {
	if frame := t.read[file.Path]; frame != nil {
		return frame, nil
	}
	if !t.has(file) {
		return nil, errorf("%s lacks %s, as a published or committed folder does; "+
			"run the spec, and explain the folder that it writes", t.Dir, file.Path)
	}
	if intact, err := t.Intact(file); err != nil {
		return nil, err
	} else if !intact {
		return nil, errorf("%s was changed after the run that wrote it; run the spec again", t.path(file))
	}
	frame, err := t.Frame(ctx, file)
	switch {
	case err != nil:
	case file.Kind == KindWeights:
		err = t.checkWeights(file, frame)
	case frame.Column(idColumn) == nil:
		err = errorf("%s has no column %s, which the stage's plugin has to give it", t.path(file), idColumn)
	}
	if err == nil {
		t.read[file.Path] = frame
	}
	return frame, err
}

func valuesOf(frame *arrowio.Frame, row int) Settings {
	var values Settings
	for _, name := range frame.Names() {
		if column := frame.Column(name); name != idColumn && !column.Missing(row) {
			values = append(values, Setting{name, column.Text(row)})
		}
	}
	return values
}

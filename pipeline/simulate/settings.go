package simulate

import (
	"fmt"
	"slices"

	"svypipe/pipeline/internal/spec"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

// format is the version of the simulation file's language.
const format = 1

// settings is a simulation file.
type settings struct {
	Format     stage.Setting[int]      `key:"simulation" required:"true" help:"The version of the file's format, which is 1."`
	Title      stage.Setting[string]   `key:"title" help:"A heading for the results."`
	Seed       stage.Setting[int]      `key:"seed" default:"0" help:"The seed of all random draws."`
	Samples    stage.Setting[int]      `key:"samples" default:"1000" min:"2" max:"10000000" help:"The number of samples."`
	Spec       specFile                `key:"spec" required:"true" help:"The spec to run on each sample, relative to this file."`
	Population population              `key:"population" required:"true" help:"The file or the columns that samples are drawn from."`
	Designs    []design                `key:"design" required:"true" help:"How a sample is drawn, as in {size: 100}."`
	Tables     []stage.Setting[string] `key:"tables" help:"The table and regression stages to run. The default is the whole spec."`
	Truth      stage.Map[stage.Levels] `key:"truth" help:"True values by table and then by the keys of its rows, in place of the population's."`
}

type specFile struct {
	Path stage.Setting[string]            `key:"path" required:"true" shorthand:"true" help:"The spec, relative to this file."`
	Set  stage.Map[stage.Setting[string]] `key:"set" help:"Values for the spec's parameters."`
}

// findings collects the problems of a simulation file.
type findings struct{ problem.List }

func (f *findings) errorf(at problem.Position, format string, args ...any) {
	f.List = append(f.List, problem.New(problem.Spec, at, format, args...))
}

func (f *findings) warnf(at problem.Position, format string, args ...any) {
	f.List = append(f.List, problem.Warning(problem.Spec, at, format, args...))
}

// inapplicable reports a key that is given, as its position shows, but would have no effect.
func (f *findings) inapplicable(at problem.Position, key, reason string) {
	if at != (problem.Position{}) {
		f.errorf(at, "`%s` does not apply %s; remove it", key, reason)
	}
}

// readSettings reads a simulation file, and reports all the problems that show without other files.
func readSettings(path string, set map[string]string) (*settings, error) {
	s := &settings{}
	notOne := fmt.Sprintf("this is not a simulation file, which starts with `simulation: %d` "+
		"and names a `spec`, a `population` and a `design`; `svypipe simulate --help` shows one", format)
	if err := spec.Decode(path, set, s, notOne); err != nil {
		return nil, err
	}
	var f findings
	if s.Format.Value != format {
		f.errorf(s.Format.At, "this svypipe reads simulation format %d, not %d", format, s.Format.Value)
	}
	s.Population.check(&f)
	for i, d := range s.Designs {
		d.check(&f)
		d.checkPeriods(s.Population, &f)
		if d.Inputs != nil { // a design's draws go by the name of its input, which has to be its own
			s.Designs[i].Input.Value = d.Inputs[0].Value
		}
	}
	seen := map[string]bool{}
	for _, input := range s.replaced() {
		if seen[input.Value] {
			f.errorf(input.At, "the input %s is replaced twice; give each part an `input` of its own", input.Value)
		}
		seen[input.Value] = true
	}
	return s, f.Err()
}

// replaced lists the spec's inputs that the simulation makes.
func (s *settings) replaced() (inputs []stage.Setting[string]) {
	if s.Population.Input.Given() {
		inputs = append(inputs, s.Population.Input)
	}
	for _, d := range s.Designs {
		inputs = append(inputs, d.inputs()...)
	}
	return inputs
}

// given reports whether `truth` names a table.
func (s *settings) given(table string) bool {
	return slices.ContainsFunc(s.Truth, func(e stage.Entry[stage.Levels]) bool { return e.Key.Value == table })
}

// hint suggests the name that was meant, or else lists the names.
func hint(name string, names []string, what string) string {
	if near := problem.Suggest(name, names); near != "" || len(names) == 0 {
		return near
	}
	return "; " + what + " " + problem.Few(names)
}

// Package spec turns a YAML spec into typed settings that know their places in the file.
//
// Each stage type declares its settings as a struct, with the tags that [stage.Setting] describes.
// That one declaration drives the decoding, the JSON Schema for editors and the reference in the manual.
//
//   - The source is the file's text, held to some limits (source.go). If it is not YAML, syntax.go finds the trap.
//   - A part is one file of a spec, which may include others (include.go).
//   - A field is one key of a settings struct, and its shape is how its Go type is written in a spec (shape.go).
//   - The decoder walks YAML's nodes beside the fields (decode.go, scalars.go). It fills in parameters (params.go),
//     puts back together what YAML split at a comma (nodes.go), and checks the names between stages (names.go).
//   - An outline is what the engine learns from settings whose type it does not know (outline.go).
//
// Decoding goes on past a problem, so that all are reported at once. A [State] says how far each part got.
package spec

import (
	"reflect"
	"slices"

	"gopkg.in/yaml.v3"

	"svypipe/internal/work"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

// Format is the version of the spec language.
const Format = 1

// Spec is a decoded spec. Its inputs and stages are in the order written.
type Spec struct {
	Name, Title string
	Seed        int64
	Workbook    bool
	// Params are sorted by name, and show no absolute path.
	Params []Pair
	Inputs []*Input
	Stages []*Stage
	// Included leads to the files that it includes, whose inputs and stages come before its own.
	Included []string
}

// State says how far an input or a stage could be decoded. A greater one is worse.
type State uint8

const (
	// Sound settings had no problem.
	Sound State = iota
	// Flawed settings lack a value, but still tell which columns they read and make.
	Flawed
	// Broken settings tell nothing.
	Broken
)

// header holds the keys at the top of a spec, other than `params`, `inputs` and `stages`.
type header struct {
	Format   stage.Setting[int]      `key:"svypipe" required:"true" help:"The version of the spec format, which is 1."`
	Name     stage.Setting[string]   `key:"name" help:"A short name for the survey."`
	Title    stage.Setting[string]   `key:"title" help:"The heading of the report."`
	Seed     stage.Setting[int]      `key:"seed" default:"0" help:"The seed of all random draws. Each stage has a stream of its own, from this seed and its name."`
	Workbook stage.Setting[bool]     `key:"workbook" default:"false" help:"Whether the tables are also written to tables.xlsx."`
	Include  []stage.Setting[string] `key:"include" help:"Other specs, whose params, inputs and stages this one reads as its own. Their paths are relative to their own folders."`
}

// Load reads a spec, with set overriding its parameters. It returns all the problems that show
// without the data, and as much of the spec as could be decoded, which may be nil.
func Load(path string, plugins []stage.Plugin, set map[string]string) (*Spec, problem.List) {
	var spec *Spec
	d := &decoder{}
	err := work.Guard(func() error {
		source, root, err := readYAML(path)
		if err != nil {
			return err
		}
		d.source = source
		spec = d.spec(root, plugins, set)
		return nil
	})
	problems := slices.Concat(d.problems, problem.Of(err, problem.Position{File: path}, ""))
	return spec, problems.WithDefault(problem.Spec)
}

// isSpec reports a problem if a file is plainly something else.
func (d *decoder) isSpec(root *yaml.Node) bool {
	if root.Kind != yaml.MappingNode {
		d.errorf(root, "this is not a spec, which is a YAML map that starts with `svypipe: %d`", Format)
		return false
	}
	if len(root.Content) > 0 && root.Content[0].Value == "simulation" {
		d.errorf(root, "this is a simulation file, and not a spec; give it to `svypipe simulate`")
		return false
	}
	return true
}

// header decodes the top keys of a file, and reports whether its format is one that can be read.
func (d *decoder) header(p *part) (top header, ok bool) {
	d.source = p.source
	d.keys(p.root, p.header, fieldsOf(reflect.ValueOf(&top).Elem()))
	if top.Format.Given() && top.Format.Value != Format {
		d.errorAt(top.Format.At, "this svypipe reads spec format %d, not %d; "+
			"write `svypipe: %[1]d`, or use a newer svypipe", Format, top.Format.Value)
		return top, false
	}
	return top, true
}

// spec decodes a whole spec. It returns nil if the problems leave nothing to check against the data.
func (d *decoder) spec(root *yaml.Node, plugins []stage.Plugin, set map[string]string) *Spec {
	if !d.isSpec(root) {
		return nil
	}
	own := d.part(root, set)
	included, ok := d.included(own, set)
	if !ok {
		return nil
	}
	d.setParams(d.mergedParams(own, included), set) // first, since any other value may use one
	top, ok := d.header(own)
	if !ok {
		return nil
	}
	spec := &Spec{
		Name:     top.Name.Value,
		Title:    top.Title.Value,
		Seed:     int64(top.Seed.Value),
		Workbook: top.Workbook.Value,
	}
	for _, param := range d.params {
		spec.Params = append(spec.Params, Pair{param.Key, withoutPath(param.Value)})
	}

	for _, p := range included {
		if !d.checkIncludedHeader(p, top.Seed.Value) {
			return nil
		}
		spec.Included = append(spec.Included, p.file)
	}

	parts := append(slices.Clip(included), own)
	inputs, hasInputs := d.declarations(parts, "inputs", maxInputs)
	stages, _ := d.declarations(parts, "stages", maxStages)
	d.checkNames(inputs, stages)
	for _, e := range inputs {
		d.source = e.source
		spec.Inputs = append(spec.Inputs, d.input(e.entry))
	}
	for _, e := range stages {
		d.source = e.source
		s := d.stage(e.entry, plugins, spec.Seed)
		s.Included = e.source != own.source
		spec.Stages = append(spec.Stages, s)
	}
	d.source = own.source
	if !hasInputs {
		return nil // each reference to one would be reported as unknown
	}
	d.checkReferences(spec)
	d.warnOfIdleOverrides(set)
	return spec
}

// sections parts `params`, `inputs` and `stages` from the header's keys. A section that is empty or
// misspelt is there as nil, so that it is not reported again as missing.
func (d *decoder) sections(root *yaml.Node, headerKeys []string) (sections map[string]*yaml.Node, rest []entry) {
	names := []string{"params", "inputs", "stages"}
	sections = map[string]*yaml.Node{}
	for _, e := range d.entries(root) {
		key := e.key.Value
		switch {
		case slices.Contains(headerKeys, key):
			rest = append(rest, e)
		case !slices.Contains(names, key):
			meant := d.unknownKey(e.key, slices.Concat(headerKeys, names))
			if _, mentioned := sections[meant]; !mentioned {
				sections[meant] = nil
			}
		case d.filled(e):
			sections[key] = e.value
		default:
			sections[key] = nil
		}
	}
	return sections, rest
}

// begin starts on an input or a stage, which is the subject of the problems that follow.
func (d *decoder) begin(kind, name string) {
	d.subject = kind + " " + short(name)
	d.state = Sound
}

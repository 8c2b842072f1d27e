package spec

import (
	"path/filepath"
	"reflect"
	"slices"

	"svypipe/pipeline/internal/formula"
	"svypipe/pipeline/stage"
)

// Stage is a stage that a spec declares. Its Settings are nil if its type is unknown.
type Stage struct {
	stage.Instance
	Title string
	State State
	// Included says that it stands in an included file.
	Included bool
	// Given holds the keys that the spec gives, other than `type` and `title`.
	Given []Pair
	// MapKeys holds the keys of its maps.
	MapKeys []string

	refs []stage.Ref
}

// Parents lists the inputs and stages that the stage needs, with `from` first.
func (s *Stage) Parents() []string {
	var parents []string
	for _, ref := range s.refs {
		if !slices.Contains(parents, ref.Name) {
			parents = append(parents, ref.Name)
		}
	}
	return parents
}

// common holds the keys that every stage has.
type common struct {
	Type  stage.Setting[string] `key:"type" required:"true" help:"The kind of stage; 'svypipe stages' lists them."`
	From  stage.Ref             `key:"from" required:"true" help:"The input or stage whose rows this stage reads."`
	Title stage.Setting[string] `key:"title" help:"A heading for the stage in the report and the workbook."`
}

// stage decodes one entry of `stages`.
func (d *decoder) stage(e entry, plugins []stage.Plugin, seed int64) *Stage {
	d.begin("stage", e.key.Value)
	plugins, estimators := stage.Resolve(plugins)
	s := &Stage{
		Instance: stage.Instance{Name: e.key.Value, At: d.at(e.key), Seed: seed, Dir: filepath.Dir(d.file)},
		State:    Broken,
	}
	if !d.filled(e) || !d.isMap(e.value, short(s.Name)) {
		return s
	}
	entries := d.entries(e.value)
	var shared common
	fields := fieldsOf(reflect.ValueOf(&shared).Elem())
	typeKey, fromKey := &fields[0], &fields[1]

	// The type is decoded first and alone, since it says which other keys there are.
	for _, plugin := range plugins {
		typeKey.enum = append(typeKey.enum, plugin.Type)
	}
	typeEntry := slices.DeleteFunc(slices.Clone(entries), func(e entry) bool { return e.key.Value != typeKey.key })
	if !d.keys(e.key, typeEntry, []field{*typeKey}) {
		return s
	}
	s.Plugin = plugins[slices.Index(typeKey.enum, shared.Type.Value)]
	s.Estimators = estimators
	s.Settings = s.Plugin.New()

	settings := reflect.ValueOf(s.Settings).Elem()
	setPlace(settings, s.At)
	own := fieldsOf(settings)
	if d.keys(e.key, entries, slices.Concat(fields, own)) {
		s.State = d.state
	}
	s.From = shared.From
	s.Title = shared.Title.Value
	s.describe(append([]field{*fromKey}, own...))
	return s
}

// describe notes what the engine needs to know of the stage's decoded keys.
func (s *Stage) describe(fields []field) {
	var o outline
	o.addFields("", fields)
	s.Given = o.pairs
	s.MapKeys = o.mapKeys
	s.refs = o.refs
	for _, expr := range o.exprs {
		mentioned := formula.Mentions(expr.Source)
		s.Mentions = append(s.Mentions, mentioned.Columns...)
		for _, name := range mentioned.Stages {
			s.refs = append(s.refs, stage.Ref{Name: name, At: expr.At})
		}
	}
}

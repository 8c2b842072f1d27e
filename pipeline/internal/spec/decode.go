package spec

import (
	"fmt"
	"reflect"
	"slices"
	"strings"

	"gopkg.in/yaml.v3"

	"svypipe/internal/words"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

// decode fills v, which is the value of the key f or a part of it, and reports whether it could.
func (d *decoder) decode(node *yaml.Node, v reflect.Value, f field) bool {
	shape := shapeOf(v.Type())
	if d.full() || d.tagged(node) {
		return false
	}
	switch shape {
	case optionalShape:
		v.Set(reflect.New(v.Type().Elem()))
		return d.decode(node, v.Elem(), f)
	case listShape:
		return d.fewEnough(node, len(node.Content), f) && d.list(node, v, f)
	case mapShape:
		return d.fewEnough(node, len(node.Content)/2, f) && d.mapping(node, v, f)
	case structShape:
		return d.structure(node, v, f)
	case levelsShape:
		return d.levels(node, as[stage.Levels](v), f)
	case codesShape:
		return d.codes(node, v, f)
	}
	return d.scalar(node, v, f)
}

func (d *decoder) scalar(node *yaml.Node, v reflect.Value, f field) bool {
	if f.key == "id" && node.Kind == yaml.SequenceNode && v.Type() == reflect.TypeFor[stage.Expr]() {
		d.errorf(node, "`id` takes one expression, not a list; join several columns as in "+
			`id: 'string(home) + "-" + string(person)'`)
		return false
	}
	text, ok := d.text(node, f.key)
	if !ok {
		return false
	}
	if err := setScalar(v, f, text, d.at(node)); err != nil {
		d.errorf(node, "%v", err)
		return false
	}
	return true
}

// text returns one value as it was typed, with its parameters filled in.
func (d *decoder) text(node *yaml.Node, key string) (string, bool) {
	if node.Kind != yaml.ScalarNode {
		d.errorf(node, "`%s` takes one value here, not %s; "+
			"put quotes around a value that starts with a bracket or holds a colon", key, describe(node))
		return "", false
	}
	text, ok := d.substitute(node)
	blank := strings.TrimSpace(text) == "" && key != "delimiter" // which may be a space or a tab
	if ok && (isEmpty(node) || text == "" || blank) {
		d.errorf(node, "`%s` has an empty value; fill it in or remove it", key)
		return "", false
	}
	return text, ok
}

// describe names what a node is, for a message that says it should be something else.
func describe(node *yaml.Node) string {
	switch node.Kind {
	case yaml.SequenceNode:
		return "a list"
	case yaml.MappingNode:
		return "a map"
	}
	return fmt.Sprintf("%q", short(node.Value))
}

// isMap reports a problem unless the node is a mapping.
func (d *decoder) isMap(node *yaml.Node, key string) bool {
	if node.Kind != yaml.MappingNode {
		d.errorf(node, "`%s` has to be a map, as in {name: value}, not %s", key, describe(node))
	}
	return node.Kind == yaml.MappingNode
}

// filled reports a problem if a key has nothing after it.
func (d *decoder) filled(e entry) bool {
	empty := isEmpty(e.value) || e.value.Kind != yaml.ScalarNode && len(e.value.Content) == 0
	if empty && !d.tagged(e.value) {
		d.errorf(e.key, "`%s` is empty; give it a value or remove it", short(e.key.Value))
	}
	return !empty
}

// takeEmpty accepts [] where the field allows it. The list is then empty, but not nil as when it is not given.
func (f field) takeEmpty(node *yaml.Node) bool {
	empty := f.mayBeEmpty && node.Kind == yaml.SequenceNode && len(node.Content) == 0
	if empty {
		f.value.Set(reflect.MakeSlice(f.value.Type(), 0, 0))
	}
	return empty
}

// fewEnough reports a problem if a list or a map has more entries than the limit.
func (d *decoder) fewEnough(node *yaml.Node, count int, f field) bool {
	if count > maxEntries {
		d.errorf(node, "`%s` has %d entries, which is over the limit of %d; use fewer, or split the stage",
			f.key, count, maxEntries)
	}
	return count <= maxEntries
}

// list appends the items that it can decode, and reports whether that was all of them.
func (d *decoder) list(node *yaml.Node, v reflect.Value, f field) bool {
	all := true
	for _, item := range d.items(node) {
		value := reflect.New(v.Type().Elem()).Elem()
		if !d.decode(item, value, f) {
			all = false
			continue
		}
		v.Set(reflect.Append(v, value))
	}
	return all
}

// mapping does the same for a [stage.Map], whose keys are the user's own.
func (d *decoder) mapping(node *yaml.Node, v reflect.Value, f field) bool {
	if !d.isMap(node, f.key) {
		return false
	}
	all := true
	seen := map[string]bool{}
	for _, e := range d.entries(node) {
		key, ok := d.text(e.key, f.key)
		if ok && seen[key] {
			d.errorf(e.key, "key %q is repeated once the parameters are filled in; remove one", short(key))
			ok = false
		}
		seen[key] = true

		item := reflect.New(v.Type().Elem()).Elem()
		inner := f // the tags of a map apply to each of its values
		inner.key = short(key)
		inner.value = entryValue(item)
		if !ok || !d.value(e, inner) {
			all = false
			continue
		}
		*entryKey(item) = stage.Setting[string]{Value: key, At: d.at(e.key)}
		v.Set(reflect.Append(v, item))
	}
	return all
}

// value fills a field with what follows an entry's key, and reports whether it could.
func (d *decoder) value(e entry, f field) bool {
	return f.takeEmpty(e.value) || d.filled(e) && d.decode(e.value, f.value, f)
}

// levels decodes a number, or a map by level whose values are the same again.
func (d *decoder) levels(node *yaml.Node, levels *stage.Levels, f field) bool {
	levels.At = d.at(node)
	if node.Kind == yaml.MappingNode {
		return d.mapping(node, reflect.ValueOf(&levels.Entries).Elem(), f)
	}
	if node.Kind == yaml.SequenceNode {
		d.errorf(node, "`%s` has to be a number or a map by level, as in {north: 120, south: 80}, not a list", f.key)
		return false
	}
	var number stage.Setting[float64]
	ok := d.decode(node, reflect.ValueOf(&number).Elem(), f)
	levels.Number = number.Value
	return ok
}

// codes decodes a [byColumn]. Where its map holds lists, [] is allowed.
func (d *decoder) codes(node *yaml.Node, v reflect.Value, f field) bool {
	all, some := v.Field(0), v.Field(1)
	if node.Kind != yaml.MappingNode {
		return d.decode(node, all, f)
	}
	f.mayBeEmpty = shapeOf(all.Type()) == listShape
	return d.decode(node, some, f)
}

// structure decodes a struct from a map of its keys, or from a lone value for its `shorthand` key.
func (d *decoder) structure(node *yaml.Node, v reflect.Value, f field) bool {
	setPlace(v, d.at(node))
	fields := fieldsOf(v)
	if node.Kind == yaml.MappingNode {
		return d.keys(node, d.entries(node), fields)
	}
	lone, ok := shorthandOf(fields)
	if !ok {
		d.errorf(node, "`%s` needs a map with the keys %s, not %s", f.key, either(keysOf(fields)), describe(node))
		return false
	}
	key := &yaml.Node{Kind: yaml.ScalarNode, Value: lone.key, Line: node.Line, Column: node.Column}
	return d.keys(node, []entry{{key, node}}, fields)
}

// keys decodes the entries of a mapping into fields. A missing key is reported at owner.
// It returns false if a required key could not be had.
func (d *decoder) keys(owner *yaml.Node, entries []entry, fields []field) bool {
	names := keysOf(fields)
	mentioned := map[string]bool{} // even by a misspelling, which is enough not to call the key missing
	decoded := map[string]bool{}
	for _, e := range entries {
		i := slices.Index(names, e.key.Value)
		if i < 0 {
			meant := d.unknownKey(e.key, names)
			mentioned[meant] = true
			continue
		}
		f := fields[i]
		mentioned[f.key] = true
		decoded[f.key] = d.value(e, f)
		if !decoded[f.key] && f.bringsColumns() {
			d.state = Broken
		}
	}

	complete := true
	for _, f := range fields {
		switch {
		case decoded[f.key]:
		case !f.required:
			setDefault(f)
		case mentioned[f.key]:
			complete = false
		default:
			d.errorf(owner, "the key `%s` is missing: %s", f.key, firstClause(f.help))
			complete = false
		}
	}
	return complete
}

// unknownKey reports a key that is not among names, and returns the one that was probably meant, or "".
func (d *decoder) unknownKey(key *yaml.Node, names []string) string {
	if d.full() {
		return ""
	}
	meant := words.Nearest(key.Value, names)
	if meant == "" {
		d.errorf(key, "unknown key %q; the keys here are %s", short(key.Value), strings.Join(names, ", "))
	} else {
		d.errorf(key, "unknown key %q; did you mean %q?", key.Value, meant)
	}
	return meant
}

// setDefault gives a key that the spec leaves out the value of its `default` tag. The value has no
// position, which is how a setting knows that it was not given.
func setDefault(f field) {
	v := f.value
	shape := shapeOf(v.Type())
	if shape == structShape {
		for _, inner := range fieldsOf(v) {
			setDefault(inner)
		}
		return
	}
	if f.preset == "" {
		return
	}
	if shape == listShape {
		v.Set(reflect.MakeSlice(v.Type(), 1, 1))
		v = v.Index(0)
	}
	if err := setScalar(v, f, f.preset, problem.Position{}); err != nil {
		panic("the `default` tag is wrong: " + err.Error())
	}
}

// firstClause returns the first sentence of a help text, to stand inside another.
func firstClause(help string) string {
	sentence, _, _ := strings.Cut(strings.Join(strings.Fields(help), " "), ". ")
	first, rest, _ := strings.Cut(strings.TrimSuffix(sentence, "."), " ")
	return strings.TrimSpace(strings.ToLower(first) + " " + rest)
}

package spec

import (
	"maps"
	"reflect"
	"slices"

	"gopkg.in/yaml.v3"

	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

const maxIncluded = 20

// part is one file of a spec: the spec's own, or one that it includes.
type part struct {
	*source
	root     *yaml.Node
	sections map[string]*yaml.Node
	// header holds its other keys, and params the values that it declares.
	header []entry
	params map[string]string
}

// declaration is an input or a stage, with the file that declares it.
type declaration struct {
	entry
	source *source
}

// part takes the file apart that the decoder is at.
func (d *decoder) part(root *yaml.Node, set map[string]string) *part {
	p := &part{source: d.source, root: root}
	p.sections, p.header = d.sections(root, keysOf(fieldsOfType(reflect.TypeFor[header]())))
	p.params = d.declaredParams(p.sections["params"], set)
	return p
}

func isInclude(e entry) bool { return e.key.Value == "include" }

// included reads the files that a spec includes, and reports whether it could read all.
// Their paths may use the spec's own parameters.
func (d *decoder) included(own *part, set map[string]string) (parts []*part, ok bool) {
	i := slices.IndexFunc(own.header, isInclude)
	if i < 0 {
		return nil, true
	}
	var top header
	fields := fieldsOf(reflect.ValueOf(&top).Elem())
	fields = slices.DeleteFunc(fields, func(f field) bool { return f.key != "include" })
	values := maps.Clone(own.params)
	maps.Copy(values, set)
	d.useParams(values)
	before := len(d.problems)
	d.keys(own.root, own.header[i:i+1], fields)
	if len(top.Include) > maxIncluded {
		d.errorf(own.header[i].key, "`include` has over %d files, which is the limit; join some", maxIncluded)
	}
	if len(d.problems) > before {
		return nil, false
	}
	total := own.size
	for _, path := range top.Include {
		included := d.include(path, set)
		parts = append(parts, included)
		d.source = own.source
		if included != nil {
			total = size{values: total.values + included.size.values, text: total.text + included.size.text}
		}
		if total.tooLarge() {
			d.errorAt(path.At, "with this file, the spec passes the limit of %d values or %d MiB; split it",
				maxValues, maxText>>20)
			return nil, false
		}
	}
	return parts, !slices.Contains(parts, nil)
}

// include reads one included file, or returns nil. It leaves the decoder at that file.
func (d *decoder) include(path stage.Setting[string], set map[string]string) *part {
	file := d.locate(d.slashed(path))
	if err := absence(file, path.At); err != nil {
		d.problems = append(d.problems, problem.Of(err, path.At, "")...)
		return nil
	}
	source, root, err := readYAML(file)
	if err != nil {
		d.problems = append(d.problems, problem.Of(err, path.At, "")...)
		return nil
	}
	d.source = source
	if !d.isSpec(root) {
		return nil
	}
	p := d.part(root, set)
	if i := slices.IndexFunc(p.header, isInclude); i >= 0 {
		d.errorf(p.header[i].key, "%s is included, so it cannot have an `include` of its own; "+
			"list all the files in the spec that you run", path.Value)
		return nil
	}
	return p
}

// mergedParams returns the parameters of all files. The spec's own win. Among the others, none does.
func (d *decoder) mergedParams(own *part, included []*part) map[string]string {
	values := maps.Clone(own.params)
	declaredIn := map[string]string{}
	for _, p := range included {
		for _, name := range slices.Sorted(maps.Keys(p.params)) {
			if _, wins := own.params[name]; wins {
				continue
			}
			if earlier := declaredIn[name]; earlier != "" {
				d.errorAt(p.at(p.sections["params"]), "parameter %s is also in %s; "+
					"rename one of them, or give it a value in the including spec", short(name), earlier)
			}
			declaredIn[name] = p.file
			values[name] = p.params[name]
		}
	}
	return values
}

// checkIncludedHeader checks the top keys of an included file. They describe a run of that file alone, and only
// its seed could be mistaken to hold for its stages here.
func (d *decoder) checkIncludedHeader(p *part, seed int) bool {
	top, ok := d.header(p)
	if ok && top.Seed.Given() && top.Seed.Value != seed {
		d.problems = append(d.problems, problem.Warning(problem.Spec, top.Seed.At,
			"the stages of this included file draw from the including spec's seed, which is %d; "+
				"to get the same draws as from this file alone, write `seed: %d` there too", seed, top.Seed.Value))
	}
	return ok
}

// declarations lists the `inputs` or `stages` of all parts, of which the last is the spec's own, and reports whether
// it could. A name that two files declare is an error.
func (d *decoder) declarations(parts []*part, key string, limit int) (all []declaration, ok bool) {
	ok = true
	mentioned := false
	places := map[string]problem.Position{}
	for _, p := range parts {
		d.source = p.source
		node, has := p.sections[key]
		if !has {
			continue
		}
		mentioned = true
		if node == nil || !d.isMap(node, key) {
			ok = false
			continue
		}
		entries := d.entries(node)
		if count := len(all) + len(entries); count > limit {
			d.errorf(node, "there are %d %s, which is over the limit of %d; split the spec", count, key, limit)
			return nil, false
		}
		for _, e := range entries {
			if earlier, repeated := places[e.key.Value]; repeated {
				d.errorf(e.key, "%s is also among the `%s` of the included %s, on line %d; rename one of them",
					short(e.key.Value), key, earlier.File, earlier.Line)
				continue
			}
			places[e.key.Value] = d.at(e.key)
			all = append(all, declaration{e, p.source})
		}
	}
	if !mentioned {
		d.errorf(parts[len(parts)-1].root, "the key `%s` is missing; a spec needs both `inputs` and `stages`", key)
	}
	return all, ok && mentioned
}

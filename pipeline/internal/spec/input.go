package spec

import (
	"os"
	"path"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"svypipe/arrowio"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

// Input is a file that a spec names.
type Input struct {
	Name  string
	State State
	// Path leads to the file from the working folder. File is its last part, and At its place in the spec.
	Path, File string
	At         problem.Position
	// SHA256 is the hash that the file must have, in lower case.
	SHA256  stage.Setting[string]
	Options arrowio.Options
	// Given holds the keys that change how the file is read.
	Given []Pair
	// dictionaryAt and labelsAt are the places in the spec of those paths of the options.
	dictionaryAt, labelsAt problem.Position
}

// inputSettings holds the keys of an input.
type inputSettings struct {
	Path       stage.Setting[string]            `key:"path" required:"true" shorthand:"true" help:"The file, or a folder of Parquet files, relative to the spec. Its format is told from its content."`
	Types      stage.Map[stage.Setting[string]] `key:"types" enum:"number,text,category" help:"The types of some columns. Any other column's type is inferred from all its values."`
	Missing    missingCodes                     `key:"missing" help:"Further codes for a missing value: [-9, n/a] for every column, or {age: [-9]} for some."`
	Declared   declaredMissing                  `key:"declared_missing" enum:"keep" help:"Keeps as values the codes that an SPSS file declares missing: keep for every column, or {q2: keep} for some."`
	SHA256     stage.Setting[string]            `key:"sha256" help:"The hash that the file must have. Any other file is refused."`
	Delimiter  stage.Setting[string]            `key:"delimiter" help:"The character between the cells of a text file, in place of the one detected."`
	Decimal    stage.Setting[string]            `key:"decimal" help:"The decimal mark of a text file, in place of the one detected."`
	Encoding   stage.Setting[string]            `key:"encoding" help:"The encoding of the file's text, in place of the one detected."`
	Skip       stage.Setting[int]               `key:"skip" min:"0" help:"The number of lines above the column names, in place of the number detected."`
	Sheet      stage.Setting[string]            `key:"sheet" help:"The sheet of a workbook to read."`
	Positions  stage.Map[stage.Setting[string]] `key:"positions" help:"Where the columns of fixed-width text lie, counted from 1, as in {age: 1-3, sex: 4}."`
	Dictionary stage.Setting[string]            `key:"dictionary" help:"A Stata dictionary (.dct) or a SAS program that lays out fixed-width text, relative to the spec."`
	Labels     stage.Setting[string]            `key:"labels" help:"A do-file whose label commands go with a Stata dictionary, relative to the spec."`
}

// byColumn is a setting for all columns, or else a map of settings for some.
type byColumn[T any] struct {
	All      T
	ByColumn stage.Map[T]
}

type (
	missingCodes    = byColumn[[]stage.Setting[string]]
	declaredMissing = byColumn[stage.Setting[string]]
)

// input decodes one entry of `inputs`.
func (d *decoder) input(e entry) *Input {
	d.begin("input", e.key.Value)
	var settings inputSettings
	value := reflect.ValueOf(&settings).Elem()
	if d.filled(e) {
		d.decode(e.value, value, field{key: e.key.Value})
	}
	return d.resolveInput(e.key.Value, settings)
}

// resolveInput checks an input's keys, and finds its file.
func (d *decoder) resolveInput(name string, settings inputSettings) *Input {
	slashed := d.slashed(settings.Path)
	options := settings.options()
	options.Positions = d.positions(settings.Positions)
	if settings.Dictionary.Given() {
		options.Dictionary = d.locate(d.slashed(settings.Dictionary))
	}
	if settings.Labels.Given() {
		options.Labels = d.locate(d.slashed(settings.Labels))
	}
	if settings.Dictionary.Given() && settings.Positions != nil {
		d.errorAt(settings.Dictionary.At, "`positions` and `dictionary` both say where the columns are; keep one")
	}
	pin := settings.SHA256
	pin.Value = strings.ToLower(pin.Value)
	if pin.Given() && !isSHA256(pin.Value) {
		d.errorAt(pin.At, "`sha256` has to be 64 hexadecimal digits; manifest.json gives each input's hash")
	}

	// A file is known by its content, so moving or pinning it changes no result.
	findsFile := func(f field) bool {
		return slices.Contains([]string{"path", "dictionary", "labels", "sha256"}, f.key)
	}
	var o outline
	o.addFields("", slices.DeleteFunc(fieldsOf(reflect.ValueOf(&settings).Elem()), findsFile))

	return &Input{
		Name:         name,
		State:        d.state,
		Path:         d.locate(slashed),
		File:         path.Base(slashed),
		At:           settings.Path.At,
		SHA256:       pin,
		Options:      options,
		dictionaryAt: settings.Dictionary.At,
		labelsAt:     settings.Labels.At,
		Given:        o.pairs,
	}
}

// slashed returns a path with forward slashes, so that a spec from Windows runs anywhere.
func (d *decoder) slashed(path stage.Setting[string]) string {
	if strings.ContainsFunc(path.Value, unicode.IsControl) {
		d.errorAt(path.At, "the path holds a control character, "+
			"since in double quotes a backslash starts an escape; write it with forward slashes")
	}
	return strings.ReplaceAll(path.Value, `\`, "/")
}

// positions reads each column's range, such as 1-3, or its one position. A codebook may have a longer dash.
func (d *decoder) positions(ranges stage.Map[stage.Setting[string]]) (positions []arrowio.Position) {
	for _, e := range ranges {
		from, to, isRange := strings.Cut(strings.ReplaceAll(e.Value.Value, "–", "-"), "-")
		if !isRange {
			to = from
		}
		first, firstErr := strconv.Atoi(strings.TrimSpace(from))
		last, lastErr := strconv.Atoi(strings.TrimSpace(to))
		if firstErr != nil || lastErr != nil || first < 1 || last < first {
			d.errorAt(e.Value.At, "%q is no position; give the first and the last, counted from 1, "+
				"as in 1-3, or just one", short(e.Value.Value))
		}
		positions = append(positions, arrowio.Position{Name: e.Key.Value, First: first, Last: last})
	}
	return positions
}

func isSHA256(text string) bool {
	return len(text) == 64 && strings.Trim(text, "0123456789abcdef") == ""
}

// locate leads to a file from the working folder. It also tries the name with its accents apart
// from their letters, as a Mac may have stored it.
func (d *decoder) locate(slashed string) string {
	file, folder := filepath.FromSlash(slashed), filepath.Dir(d.file)
	if filepath.IsAbs(file) {
		folder = ""
	}
	for _, spelling := range []string{file, norm.NFD.String(file)} {
		if _, err := os.Stat(filepath.Join(folder, spelling)); err == nil {
			return filepath.Join(folder, spelling)
		}
	}
	return filepath.Join(folder, file)
}

func (s inputSettings) options() arrowio.Options {
	options := arrowio.Options{
		Missing:   values(s.Missing.All),
		Delimiter: s.Delimiter.Value,
		Decimal:   s.Decimal.Value,
		Encoding:  s.Encoding.Value,
		Sheet:     s.Sheet.Value,
		Skip:      s.Skip.Value,
		SkipGiven: s.Skip.Given(),
	}
	options.KeepDeclared = s.Declared.All.Given()
	if s.Declared.ByColumn != nil {
		options.KeepDeclaredByColumn = map[string]bool{}
	}
	for _, e := range s.Declared.ByColumn {
		options.KeepDeclaredByColumn[e.Key.Value] = true
	}
	if s.Types != nil {
		options.Types = map[string]string{}
	}
	for _, e := range s.Types {
		options.Types[e.Key.Value] = e.Value.Value
	}
	if s.Missing.ByColumn != nil {
		options.MissingByColumn = map[string][]string{}
	}
	for _, e := range s.Missing.ByColumn {
		options.MissingByColumn[e.Key.Value] = values(e.Value)
	}
	return options
}

func values(settings []stage.Setting[string]) []string {
	var texts []string
	for _, setting := range settings {
		texts = append(texts, setting.Value)
	}
	return texts
}

// Package audit is the output folder: its format, and how it is written, read and compared.
//
//   - The [Manifest] lists the inputs and stages of a run, and every [File] with its hash.
//   - A [Draft] is a folder that is being written, and a [Replacement] swaps it for the old one.
//   - A [Folder] is one that is read. [Folder.Compare] serves verify, and its other methods diff, explain and publish.
//   - A [Table] is a file of results, whose readers go by its columns' roles and its rows' status.
//
// Files about single units are never published, and no comparison prints an id or a suppressed figure.
package audit

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"path"
	"slices"
	"strings"

	"svypipe/pipeline/stage"
)

// Format is the version of the folder's layout and of its JSON files.
// A new key leaves it as it is, provided that a folder without the key is still read rightly.
const Format = 1

// The files at the top of the folder.
const (
	ManifestFile = "manifest.json"
	ReportFile   = "report.html"
	WorkbookFile = "tables.xlsx"
	ignoreFile   = ".gitignore"
)

// WorkbookCreator is the author in the workbook's properties, by which verify knows it.
const WorkbookCreator = "svypipe"

// Manifest is manifest.json. It holds no unit's id, no time, no host and no absolute path.
type Manifest struct {
	Format int `json:"format"`
	// Version is svypipe's. Build tells apart any two programs that could compute differently.
	Version string `json:"svypipe"`
	Build   string `json:"build"`
	Spec    Spec   `json:"spec"`
	// Inputs are those that the spec uses, by name. Each of the Stages comes after its parents.
	Inputs []Input `json:"inputs"`
	Stages []Stage `json:"stages"`
	// Omitted names the stages of the spec that --select left out of the folder.
	Omitted []string `json:"omitted,omitempty"`
	// Files are those that belong to no stage, other than the manifest.
	Files []File `json:"files"`
}

// Spec is the top of the spec.
type Spec struct {
	Name     string   `json:"name,omitempty"`
	Title    string   `json:"title,omitempty"`
	Seed     int64    `json:"seed"`
	Params   Settings `json:"params,omitempty"`
	Workbook bool     `json:"workbook,omitempty"`
	// SHA256 is the hash of the resolved spec, which comments and layout do not change.
	SHA256 string `json:"sha256"`
}

// Input is a file that was read.
type Input struct {
	Name string `json:"name"`
	// File is the last part of its path.
	File   string `json:"file"`
	SHA256 string `json:"sha256"`
	Rows   int    `json:"rows"`
	// Columns are those that were read, since some stage may need them.
	Columns []string `json:"columns"`
	// Settings are the keys that say how to read it, and Detected is what was found without them.
	Settings Settings `json:"settings,omitempty"`
	Detected Settings `json:"detected,omitempty"`
	Warnings []string `json:"warnings,omitempty"`
}

// Stage is a stage whose files are in the folder.
type Stage struct {
	Name  string `json:"name"`
	Type  string `json:"type"`
	Title string `json:"title,omitempty"`
	// Position is its place among the spec's stages, from 1. Only the run knows it, so that moving a stage changes
	// nothing but the order of the tables in the summaries.
	Position int `json:"-"`
	// Parents are the inputs and stages that it needs, with its `from` first.
	Parents []string `json:"parents"`
	// Key is a hash of its name, type and settings, the seed, and its parents' keys or content.
	// Under one Build, the same key means the same files.
	Key string `json:"key"`
	// Settings are the keys that the spec gives, with parameters filled in.
	Settings Settings `json:"settings"`
	Warnings []string `json:"warnings,omitempty"`
	// Weights is nil unless it sets weights. It lets two published folders show where their weights differ.
	Weights *Weights `json:"weights,omitempty"`
	Files   []File   `json:"files"`
}

// Weights sums up the weights that are not zero.
type Weights struct {
	Units int          `json:"units"`
	Sum   stage.Figure `json:"sum"`
	Min   stage.Figure `json:"min"`
	Max   stage.Figure `json:"max"`
	Kish  stage.Figure `json:"kish_deff"`
}

func weightsOf(summary *stage.WeightSummary) *Weights {
	if summary == nil {
		return nil
	}
	return &Weights{summary.Units, summary.Sum, summary.Min, summary.Max, summary.Kish}
}

// Kind is what a file holds.
type Kind string

// The kinds of file.
const (
	KindDiagnostics Kind = "diagnostics" // stages/<stage>/diagnostics.json, a [Diagnostics]
	KindWeights     Kind = "weights"     // stages/<stage>/weights.parquet: id, weight_in, factor, weight
	KindRecord      Kind = "record"      // stages/<stage>/<name>.parquet: id and further columns
	KindTable       Kind = "table"       // tables/<stage><suffix>.csv
	KindExport      Kind = "export"      // exports/<stage><suffix>.<format>
	KindSummary     Kind = "summary"     // the report or the workbook, drawn from the other files
	KindGit         Kind = "git"         // .gitignore
)

// File is a file of the folder.
type File struct {
	// Path is relative to the folder, with forward slashes.
	Path   string `json:"path"`
	Kind   Kind   `json:"kind"`
	SHA256 string `json:"sha256"`
	// A table has so many Rows, each identified by its first Keys columns. Notes say how to read it.
	Rows  int      `json:"rows,omitempty"`
	Keys  int      `json:"keys,omitempty"`
	Notes []string `json:"notes,omitempty"`
	// Roles and Status are what a table declares of its columns and rows, if anything; see [encodeStatus].
	Roles  map[string]stage.Role `json:"roles,omitempty"`
	Status string                `json:"status,omitempty"`
	// Book has the wording and the banner of a table that is laid out as a banner book.
	Book *stage.Book `json:"book,omitempty"`
	// DrawnFrom ties the report or the workbook to the tables that it shows; see [Manifest.tablesHash].
	DrawnFrom string `json:"drawn_from,omitempty"`
	// Warnings are those of its stage's warnings that are about how this file spells its cells.
	Warnings []string `json:"warnings,omitempty"`
}

// Name returns the file's name without its folder and extension.
func (f File) Name() string {
	base := path.Base(f.Path)
	return base[:len(base)-len(path.Ext(base))]
}

// aboutUnits reports whether the file has a row for each unit, and so cannot be published.
func (f File) aboutUnits() bool {
	return f.Kind == KindWeights || f.Kind == KindRecord || f.Kind == KindExport
}

// Diagnostics is a stage's diagnostics.json.
type Diagnostics struct {
	Stage string `json:"stage"`
	Type  string `json:"type"`
	// Rows counts the rows that the stage hands on, with or without a weight.
	Rows int `json:"rows"`
	// OnResult says that those are the rows of an earlier stage's result.
	OnResult bool `json:"on_result,omitempty"`
	stage.Diagnostics
}

// Stage returns the stage of that name, or nil.
func (m *Manifest) Stage(name string) *Stage {
	for i := range m.Stages { // no entry is copied, since another goroutine may be filling it in
		if m.Stages[i].Name == name {
			return &m.Stages[i]
		}
	}
	return nil
}

// AsWritten returns the stages in the spec's order, which is the order of the tables for a reader.
func (m *Manifest) AsWritten() []Stage {
	return slices.SortedStableFunc(slices.Values(m.Stages), func(a, b Stage) int { return a.Position - b.Position })
}

// Input returns the input of that name, or nil.
func (m *Manifest) Input(name string) *Input {
	if i := slices.IndexFunc(m.Inputs, func(in Input) bool { return in.Name == name }); i >= 0 {
		return &m.Inputs[i]
	}
	return nil
}

// AllFiles lists the files of each stage, and then the others.
func (m *Manifest) AllFiles() []File {
	var files []File
	for _, s := range m.Stages {
		files = append(files, s.Files...)
	}
	return append(files, m.Files...)
}

// FilesOf lists the stage's files of one kind.
func (s *Stage) FilesOf(kind Kind) []File {
	return slices.DeleteFunc(slices.Clone(s.Files), func(f File) bool { return f.Kind != kind })
}

// mainResult returns the first table of the stage that made a later one.
func (m *Manifest) mainResult(later File) (File, bool) {
	for i := range m.Stages {
		tables := m.Stages[i].FilesOf(KindTable)
		if at := slices.IndexFunc(tables, func(file File) bool { return file.Path == later.Path }); at >= 0 {
			return tables[0], at > 0
		}
	}
	return File{}, false
}

// IsStack reports whether the stage's rows are those of all its parents, end to end.
func (s *Stage) IsStack() bool { return s.Type == "stack" }

// Heading returns the stage's title, or else its name.
func (s *Stage) Heading() string { return cmp.Or(s.Title, s.Name) }

// TitleOf returns a heading for one of the stage's tables.
func (s *Stage) TitleOf(table File) string {
	title := s.Heading()
	if suffix := strings.Trim(strings.TrimPrefix(table.Name(), s.Name), "_"); suffix != "" {
		return title + ": " + suffix
	}
	return title
}

// Setting is a value under its path in the spec, such as controls[2].target.north. Items count
// from 1, and a list of plain values is one value, such as [age, sex].
type Setting struct{ Key, Value string }

// Settings is a JSON object that keeps its order.
type Settings []Setting

// Get returns the value of a key, or "" if it is not there.
func (s Settings) Get(key string) string {
	if i := slices.IndexFunc(s, func(setting Setting) bool { return setting.Key == key }); i >= 0 {
		return s[i].Value
	}
	return ""
}

// MarshalJSON implements [json.Marshaler].
func (s Settings) MarshalJSON() ([]byte, error) {
	text := bytes.NewBufferString("{")
	encoder := json.NewEncoder(text)
	encoder.SetEscapeHTML(false)
	for i, setting := range s {
		if i > 0 {
			text.WriteByte(',')
		}
		err := encoder.Encode(setting.Key)
		text.WriteByte(':')
		if err := errors.Join(err, encoder.Encode(setting.Value)); err != nil {
			return nil, err
		}
	}
	return append(text.Bytes(), '}'), nil
}

// UnmarshalJSON implements [json.Unmarshaler].
func (s *Settings) UnmarshalJSON(text []byte) error {
	decoder := json.NewDecoder(bytes.NewReader(text))
	if open, err := decoder.Token(); err != nil || open != json.Delim('{') {
		return errors.New("settings have to be an object")
	}
	for *s = nil; decoder.More(); {
		key, err := decoder.Token()
		if err != nil {
			return err
		}
		setting := Setting{Key: key.(string)} // the decoder allows no other token here
		if err := decoder.Decode(&setting.Value); err != nil {
			return err
		}
		*s = append(*s, setting)
	}
	return nil
}

// marshal writes the JSON files of the folder.
func marshal(value any) ([]byte, error) {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", "  ")
	err := encoder.Encode(value)
	return text.Bytes(), err
}

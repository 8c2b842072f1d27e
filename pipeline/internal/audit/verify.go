package audit

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"svypipe/pipeline/problem"
)

// Difference is one way in which a folder departs from what was computed again.
type Difference struct {
	File string `json:"file"`
	// Row gives a row's keys, or its number in a file about units. Row and Column may be "".
	Row    string `json:"row,omitempty"`
	Column string `json:"column,omitempty"`
	// Message says what differs, unless that is a cell: Found in the folder, and Computed now.
	Message  string `json:"message,omitempty"`
	Found    string `json:"found,omitempty"`
	Computed string `json:"computed,omitempty"`
}

// Comparison is the outcome of [Folder.Compare].
type Comparison struct {
	// Tables and Files count the tables, and the files about units, that were compared.
	Tables      int
	Files       int
	Differences []Difference
	// Edited lists the files with differences that are no longer as the folder's own manifest has them.
	Edited []string
}

// Scratch starts a temporary draft for comparison with the folder. It leaves unwritten the files
// that the folder lacks, other than tables. The caller has to call [Draft.Discard].
func (f *Folder) Scratch() (*Draft, error) {
	dir, err := os.MkdirTemp("", "svypipe-verify-")
	if err != nil {
		return nil, errorf("cannot make a temporary folder: %w", err)
	}
	draft := newDraft(dir, false)
	draft.skip = func(file File) bool {
		return file.Kind == KindDiagnostics || file.Kind != KindTable && !f.has(file)
	}
	return draft, nil
}

func (f *Folder) has(file File) bool {
	_, err := os.Lstat(f.path(file))
	return !errors.Is(err, fs.ErrNotExist)
}

// Compare sets the folder against one that was just computed. Numbers may differ by a relative tolerance.
//
// Every table has to be there, and no other. Any other file may be absent. One about units is
// compared by value, and the rest have to be as the folder's own manifest describes them, and drawn from these tables.
func (f *Folder) Compare(ctx context.Context, fresh *Folder, tolerance float64) (Comparison, error) {
	c := Comparison{Differences: []Difference{}}
	listed := byPath(f.Manifest)
	for _, file := range fresh.Manifest.AllFiles() {
		var found []Difference
		var err error
		switch {
		case file.Kind == KindTable:
			c.Tables++
			found, err = f.compareTable(fresh, file, listed[file.Path], tolerance)
		case file.SHA256 != "":
			c.Files++
			found, err = f.verifyUnits(ctx, fresh, file, tolerance)
		}
		if err != nil {
			return c, err
		}
		c.Differences = append(c.Differences, found...)
		if own, ok := listed[file.Path]; ok && found != nil && f.has(own) && !f.unedited(own) {
			c.Edited = append(c.Edited, file.Path)
		}
	}
	c.Differences = append(c.Differences, f.strays(byPath(fresh.Manifest))...)
	c.Differences = append(c.Differences, f.staleSummaries(fresh.Manifest)...)
	return c, ctx.Err()
}

// strays lists the results that the spec does not make, and the descriptions of results that were edited.
func (f *Folder) strays(made map[string]File) []Difference {
	var found []Difference
	tables, _ := os.ReadDir(filepath.Join(f.Dir, "tables")) // a spec may make none
	for _, entry := range tables {
		name := "tables/" + entry.Name()
		if _, ok := made[name]; !ok && strings.EqualFold(filepath.Ext(name), ".csv") {
			found = append(found, Difference{File: name, Message: "the spec makes no such table"})
		}
	}
	for _, file := range f.Manifest.AllFiles() {
		_, isMade := made[file.Path]
		switch {
		case !f.has(file) || file.Kind == KindTable || file.Kind == KindGit:
		case file.Kind != KindSummary && !isMade:
			found = append(found, Difference{File: file.Path, Message: "the spec makes no such file"})
		case (file.Kind == KindSummary || file.Kind == KindDiagnostics) && !f.unedited(file):
			found = append(found, Difference{File: file.Path, Message: "it was edited after the run that wrote it"})
		}
	}
	return found
}

// near reports whether two numbers agree within a tolerance, relative to the largest of them and scale.
func near(a, b, scale, tolerance float64) bool {
	if a == b || math.IsNaN(a) && math.IsNaN(b) {
		return true
	}
	gap := math.Abs(a - b)
	return !math.IsInf(gap, 0) && gap <= tolerance*max(math.Abs(a), math.Abs(b), scale)
}

// verifyUnits gives the first differing cell of each column of a file about units.
func (f *Folder) verifyUnits(ctx context.Context, fresh *Folder, file File, tolerance float64) ([]Difference, error) {
	if same, _ := f.Intact(file); same {
		return nil, nil
	}
	computed, err := fresh.Frame(ctx, file)
	if err != nil {
		return nil, err
	}
	whole := func(format string, args ...any) ([]Difference, error) {
		return []Difference{{File: file.Path, Message: fmt.Sprintf(format, args...)}}, nil
	}
	found, unreadable := f.Frame(ctx, file)
	switch {
	case unreadable != nil:
		return whole("it cannot be read")
	case !slices.Equal(found.Names(), computed.Names()):
		return whole("it has the columns %s, and the spec gives %s",
			problem.Few(found.Names()), problem.Few(computed.Names()))
	case found.Rows() != computed.Rows():
		return whole("it has %s, and the spec gives %d", problem.Count(found.Rows(), "row"), computed.Rows())
	}
	var differences []Difference
	for _, name := range computed.Names() {
		if !sameLabels(name, found, computed) {
			differences = append(differences, Difference{File: file.Path, Column: name, Message: "its labels differ"})
		}
		first, count := differingRows(name, found, computed, tolerance)
		if count == 0 {
			continue
		}
		d := Difference{File: file.Path, Column: name, Message: "the value differs"}
		d.Row = fmt.Sprintf("row %d", first+1)
		if count > 1 {
			d.Row += " and " + problem.Count(count-1, "other")
		}
		if mayShow(file, name, computed.Names()) {
			d.Message = ""
			d.Found = found.Column(name).Text(first)
			d.Computed = computed.Column(name).Text(first)
		}
		differences = append(differences, d)
	}
	return differences, nil
}

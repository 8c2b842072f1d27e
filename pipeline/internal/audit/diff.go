package audit

import (
	"context"
	"fmt"
	"slices"

	"svypipe/arrowio"
	"svypipe/pipeline/problem"
)

// Diff is what changed from one output folder to another.
// It holds no unit's id, and no figure of a row that either folder suppresses.
type Diff struct {
	// Changes are those of the spec and its inputs, starting furthest upstream.
	Changes []Change `json:"changes"`
	// First names the first stage of both folders whose results differ, or is "".
	First string `json:"first_stage,omitempty"`
	// Weights and Tables hold only those that differ, in the order of the stages.
	Weights []WeightDiff `json:"weights"`
	Tables  []TableDiff  `json:"tables"`
	// Files are the exports and other files about units that differ.
	Files []string `json:"files"`
	// SameTables counts the tables that do not differ.
	SameTables int `json:"same_tables"`
	// Notes say what could not be compared, and name a change of version. They are no differences.
	Notes []string `json:"notes"`
}

// Same reports whether nothing differs.
func (d *Diff) Same() bool {
	return len(d.Changes)+len(d.Weights)+len(d.Tables)+len(d.Files) == 0
}

// Diff compares the folder with a later one. Numbers may differ by a relative tolerance.
// It goes by settings and content, never by the stages' keys, which two builds may derive differently.
func (f *Folder) Diff(ctx context.Context, later *Folder, tolerance float64) (*Diff, error) {
	d := &Diff{
		Changes: declaredChanges(f.Manifest, later.Manifest),
		Weights: []WeightDiff{},
		Tables:  []TableDiff{},
		Files:   []string{},
		Notes:   []string{},
	}
	c := differ{Diff: d, before: f, after: later, tolerance: tolerance, earlier: byPath(f.Manifest)}
	for i, s := range later.Manifest.Stages {
		found := len(d.Weights) + len(d.Tables) + len(d.Files)
		if err := c.stage(ctx, &later.Manifest.Stages[i]); err != nil {
			return nil, err
		}
		if d.First == "" && f.Manifest.Stage(s.Name) != nil && len(d.Weights)+len(d.Tables)+len(d.Files) > found {
			d.First = s.Name
		}
	}
	remaining := byPath(later.Manifest)
	for _, file := range f.Manifest.AllFiles() {
		if _, remains := remaining[file.Path]; file.Kind == KindTable && !remains {
			d.Tables = append(d.Tables, TableDiff{Name: file.Name(), Status: Removed})
		}
	}
	c.addNotes()
	return d, ctx.Err()
}

// differ fills in a diff.
type differ struct {
	*Diff
	before, after *Folder
	tolerance     float64
	earlier       map[string]File
	// unsure names the stages whose weights have other hashes, and cannot be read.
	unsure []string
}

func (c *differ) stage(ctx context.Context, s *Stage) error {
	for _, now := range s.Files {
		was, shared := c.earlier[now.Path]
		var err error
		switch {
		case now.Kind == KindTable && !shared:
			c.Tables = append(c.Tables, TableDiff{Name: now.Name(), Status: Added})
		case now.Kind == KindTable:
			err = c.table(was, now)
		case !shared || !now.aboutUnits() || c.sameBytes(was, now):
		case now.Kind == KindWeights:
			err = c.weights(ctx, s, was, now)
		case c.before.has(was) && c.after.has(now):
			err = c.units(ctx, was, now)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// sameBytes takes a manifest's word for a file only where the file is absent.
func (c *differ) sameBytes(was, now File) bool {
	asListed := func(f *Folder, file File) bool { return !f.has(file) || f.unedited(file) }
	return was.SHA256 == now.SHA256 && asListed(c.before, was) && asListed(c.after, now)
}

func (c *differ) units(ctx context.Context, was, now File) error {
	a, b, err := c.frames(ctx, was, now)
	if err != nil {
		return err
	}
	differs := func(name string) bool {
		_, count := differingRows(name, a, b, c.tolerance)
		return count > 0 || !sameLabels(name, a, b)
	}
	if a.Rows() != b.Rows() || !slices.Equal(a.Names(), b.Names()) || slices.ContainsFunc(a.Names(), differs) {
		c.Files = append(c.Files, now.Path)
	}
	return nil
}

func (c *differ) frames(ctx context.Context, was, now File) (a, b *arrowio.Frame, err error) {
	a, err = c.before.Frame(ctx, was)
	if err == nil {
		b, err = c.after.Frame(ctx, now)
	}
	return a, b, err
}

func (c *differ) addNotes() {
	if c.unsure != nil {
		c.Notes = append(c.Notes, fmt.Sprintf("The weights of %s agree in their summaries but not in their hashes, "+
			"and are not in both folders to compare. Another processor or build can cause that.",
			problem.Few(c.unsure)))
	}
	was, now := c.before.Manifest, c.after.Manifest
	switch {
	case was.Version != now.Version:
		c.Notes = append(c.Notes, fmt.Sprintf("svypipe was version %s, and is %s.", was.Version, now.Version))
	case was.Build != now.Build && !c.Same():
		c.Notes = append(c.Notes, "Different builds of svypipe wrote the two folders.")
	}
}

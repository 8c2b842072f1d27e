package arrowio

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"svypipe/arrowio/internal/cells"
	"svypipe/arrowio/internal/columnar"
	"svypipe/arrowio/internal/raw"
	"svypipe/internal/oserr"
	"svypipe/internal/work"
)

// The limits on a folder. docs/limits.md lists them.
const (
	maxFolderEntries = 100_000
	maxFolderDepth   = 20
)

// partFile is a Parquet file in a folder. The name=value folders that lead to it give it keys and their values.
type partFile struct {
	// path leads from the input's folder, with forward slashes.
	path         string
	keys, values []string
}

func (p partFile) within(root string) string { return filepath.Join(root, filepath.FromSlash(p.path)) }

// partList finds the parts of a folder, in the order of their names.
type partList struct {
	root    string
	parts   []partFile
	entries int
}

// add adds a file, or all that is in a folder. It follows links, so it counts the depth.
func (l *partList) add(p partFile, depth int) error {
	l.entries++
	if l.entries > maxFolderEntries || depth > maxFolderDepth {
		return fmt.Errorf("the folder has more than %d entries or %d levels, which is the limit",
			maxFolderEntries, maxFolderDepth)
	}
	here := p.within(l.root)
	if !isFolder(here) {
		l.parts = append(l.parts, p)
		return nil
	}
	if key, value, ok := strings.Cut(path.Base(p.path), "="); ok {
		p.keys = append(slices.Clip(p.keys), unescaped(key))
		p.values = append(slices.Clip(p.values), unescaped(value))
	}
	entries, err := os.ReadDir(here)
	if err != nil {
		return fmt.Errorf("%s: %w", p.path, oserr.Cause(err))
	}
	for _, entry := range entries {
		name := entry.Name()
		if name == "_delta_log" || name == ".hoodie" {
			return errors.New("the folder is a Delta Lake or Hudi table, whose parts may hold deleted rows; " +
				"export the table as Parquet")
		}
		isKey := entry.IsDir() && strings.Contains(name, "=") // a column may be named _STATE
		if name[0] == '.' || name[0] == '_' && !isKey {
			continue
		}
		if err := l.add(partFile{path: path.Join(p.path, name), keys: p.keys, values: p.values}, depth+1); err != nil {
			return err
		}
	}
	return nil
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// unescaped reads a key or a value as Hive writes it: with %2F for a slash, and a word for a missing value.
func unescaped(text string) string {
	if text == "__HIVE_DEFAULT_PARTITION__" {
		return ""
	}
	if plain, err := url.PathUnescape(text); err == nil {
		text = plain
	}
	return strings.ToValidUTF8(text, "\ufffd")
}

// folder stacks the parts of a folder. The first part's columns are the table's, and its keys follow them.
type folder struct {
	choice *choice
	first  partFile
	// stored names the columns in the first part, and keys those that only the folders give.
	stored, keys []string
	stacks       []stack
	rows         int
	size         int64
	// ends has the number of rows up to the end of each part.
	ends []int
}

// readFolder is [Read] for a folder of Parquet parts. Its hash is that of the list of their hashes and paths.
func readFolder(ctx context.Context, root string, options Options) (*File, error) {
	list := partList{root: root}
	if err := list.add(partFile{path: "."}, 0); err != nil {
		return nil, err
	}
	if len(list.parts) == 0 {
		return nil, errors.New("this is a folder without any Parquet file; give the path of one file")
	}
	if err := errors.Join(format{name: "a folder"}.checkKeys(options), checkTypes(options.Types)); err != nil {
		return nil, err
	}
	f := &folder{choice: &choice{options: options}, first: list.parts[0]}
	var hashes listing
	for i, p := range list.parts {
		sum, err := readHashed(ctx, p.within(root), func(file *io.SectionReader) error {
			return work.Guard(func() error { return f.add(ctx, p, file) })
		})
		if err != nil {
			return nil, fmt.Errorf("%s: %w", p.path, err)
		}
		hashes.add(sum, p.path)
		work.Report(ctx, "parts read", i+1, len(list.parts))
	}
	table, err := f.table(list.parts)
	if err != nil {
		return nil, err
	}
	file, err := f.choice.assemble(ctx, table, false)
	if err != nil {
		return nil, err
	}
	file.SHA256 = hashes.sum()
	return file, nil
}

// add reads a part, and puts its rows below those of the others.
func (f *folder) add(ctx context.Context, p partFile, file *io.SectionReader) error {
	start, err := content{file: file}.start()
	switch {
	case err != nil:
		return err
	case !columnar.IsParquet(start):
		return errors.New("this is no Parquet file, and a folder may hold only those; " +
			"move it away or begin its name with _, or else give the path of one file")
	case !slices.Equal(p.keys, f.first.keys):
		return fmt.Errorf("its name=value folders have other names than those of %s; "+
			"move away the parts that do not belong", f.first.path)
	}
	var places []int
	choose := func(names []string) (plans []raw.Plan, err error) {
		plans, places, err = f.match(names)
		return plans, err
	}
	table, err := columnar.ReadParquet(ctx, file, raw.Request{Choose: choose})
	if err != nil {
		return err
	}
	f.rows += table.Rows
	f.size += file.Size()
	f.ends = append(f.ends, f.rows)
	if err := raw.CheckShape(int64(f.rows), f.choice.plans, f.size); err != nil {
		return err
	}
	for i, place := range places {
		plan := &f.choice.plans[i]
		if !plan.Wanted {
			continue
		}
		fits := place >= 0 && table.Columns[place] != nil && f.stacks[i].add(table.Columns[place], *plan)
		switch {
		case fits:
		case plan.Aside:
			plan.Wanted = false
		case place < 0:
			return fmt.Errorf("it lacks the column %s, which %s has; save all parts with the same columns",
				raw.Quote(plan.Name), f.first.path)
		default:
			return fmt.Errorf("column %s has another type than in the parts before; "+
				"save all parts alike, or set types: {%s: text}", raw.Quote(plan.Name), plan.Name)
		}
	}
	return nil
}

// match gives the plans for a part's columns, and the place among those of each stored column of the table, or -1.
func (f *folder) match(names []string) (plans []raw.Plan, places []int, err error) {
	if f.choice.plans == nil {
		f.stored = names
		// Some writers keep a key in the parts as well, where it has its type.
		f.keys = slices.DeleteFunc(slices.Clone(f.first.keys), func(key string) bool {
			return slices.Contains(names, key)
		})
		f.stacks = make([]stack, len(names))
		if _, err := f.choice.choose(slices.Concat(names, f.keys)); err != nil {
			return nil, nil, err
		}
	}
	byName := map[string][]int{}
	for place, name := range names {
		byName[name] = append(byName[name], place)
	}
	plans = make([]raw.Plan, len(names))
	places = slices.Repeat([]int{-1}, len(f.stored))
	for i, name := range f.stored {
		if found := byName[name]; len(found) > 0 {
			places[i] = found[0]
			plans[found[0]] = f.choice.plans[i]
			byName[name] = found[1:]
		}
	}
	return plans, places, nil
}

// table adds the keys' columns, whose values are typed as the cells of a text file are.
func (f *folder) table(parts []partFile) (*raw.Table, error) {
	table := &raw.Table{Rows: f.rows, Columns: make([]*raw.Column, len(f.choice.plans))}
	table.Detect("format", "Parquet")
	table.Detect("parts", FormatNumber(float64(len(parts))))
	for i, plan := range f.choice.plans {
		switch {
		case !plan.Wanted:
		case i < len(f.stored):
			table.Columns[i] = f.stacks[i].finish()
		default:
			table.Columns[i] = f.keyColumn(parts, slices.Index(f.first.keys, f.keys[i-len(f.stored)]))
			place := func(row int) string { return fmt.Sprintf("the folder of row %d", row+1) }
			inference := cells.Inference{Column: table.Columns[i], Plan: plan, Place: place}
			if err := inference.Run(); err != nil {
				return nil, err
			}
			table.Warnings = append(table.Warnings, inference.Warnings...)
		}
	}
	return table, nil
}

func (f *folder) keyColumn(parts []partFile, key int) *raw.Column {
	var values raw.Dictionary
	codes := make([]int32, 0, f.rows)
	for i, p := range parts {
		for code := values.CodeOf(p.values[key]); len(codes) < f.ends[i]; {
			codes = append(codes, code)
		}
	}
	return &raw.Column{Kind: raw.Text, Codes: codes, Levels: values.Levels()}
}

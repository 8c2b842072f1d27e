package spec

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"svypipe/arrowio"
	"svypipe/internal/words"
	"svypipe/internal/work"
	"svypipe/pipeline/problem"
)

// Read reads the columns that want picks, or all if it is nil. The file is nil if that failed.
func (in *Input) Read(ctx context.Context, want func(column string) bool) (*arrowio.File, problem.List) {
	options := in.Options
	options.Want = want
	var file *arrowio.File
	err := work.Guard(func() (err error) {
		file, err = arrowio.Read(ctx, in.Path, options)
		return err
	})
	if err != nil {
		return nil, in.own(in.unreadable(err))
	}

	var problems problem.List
	if in.SHA256.Given() && in.SHA256.Value != file.SHA256 {
		problems = append(problems, problem.New(problem.Input, in.SHA256.At,
			"%s is not the file that `sha256` pins: its hash is %s; restore the file, or put this hash in the spec",
			in.Path, file.SHA256))
	}
	for _, doubt := range file.Doubts {
		problems = append(problems, problem.Warning(problem.Input, in.At, "%s", words.Message(doubt)))
	}
	return file, in.own(problems)
}

// own turns an error into problems of this input.
func (in *Input) own(err error) problem.List {
	return problem.Of(err, in.At, "input "+in.Name).WithDefault(problem.Input)
}

func (in *Input) unreadable(err error) error {
	absent := absence(in.Path, in.At)
	if absent == nil && in.Options.Dictionary != "" {
		absent = absence(in.Options.Dictionary, in.dictionaryAt)
	}
	if absent == nil && in.Options.Labels != "" {
		absent = absence(in.Options.Labels, in.labelsAt)
	}
	return cmp.Or(absent, fmt.Errorf("%s: %w", in.Path, err))
}

// absence returns an error if there is no file at a path.
func absence(path string, at problem.Position) error {
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	hint := cmp.Or(suggestFile(path), "; a path is relative to the folder of the spec")
	return problem.At(at, "there is no file %s%s", path, hint)
}

// suggestFile suggests a file beside one that does not exist, or returns "".
// The best is one that only adds an extension, which Windows hides.
func suggestFile(path string) string {
	neighbours, _ := os.ReadDir(filepath.Dir(path)) // without them, there is nothing to suggest
	wanted := filepath.Base(path)
	var names []string
	for _, neighbour := range neighbours {
		name := neighbour.Name()
		if strings.TrimSuffix(name, filepath.Ext(name)) == wanted {
			return fmt.Sprintf("; did you mean %q?", name)
		}
		names = append(names, name)
	}
	return problem.Suggest(wanted, names)
}

package pipeline

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strings"

	"svypipe/arrowio"
	"svypipe/internal/work"
	"svypipe/pipeline/internal/spec"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

// input is an input of the spec with what was read from its file, which is nil if that failed.
type input struct {
	*spec.Input
	file     *arrowio.File
	whole    *stage.File
	rows     int
	problems problem.List
	// replaced says that the caller gave a frame in place of the file.
	replaced bool
}

// readInputs reads the inputs that some stage uses, all at once. It fails only if it is cancelled.
func (p *Pipeline) readInputs(ctx context.Context, frames map[string]*arrowio.Frame, progress Progress) error {
	children := p.graph.Reversed()
	for _, declared := range p.spec.Inputs {
		if len(children[declared.Name]) > 0 && declared.State == spec.Sound {
			p.inputs = append(p.inputs, &input{Input: declared})
		}
	}
	slices.SortFunc(p.inputs, func(a, b *input) int { return strings.Compare(a.Name, b.Name) })
	p.checkFrameNames(frames)

	err := work.Each(ctx, len(p.inputs), func(_, i int) error {
		in := p.inputs[i]
		if frame := frames[in.Name]; frame != nil {
			in.file = &arrowio.File{Frame: frame, Names: frame.Names(), SHA256: "frame " + in.Name}
			in.replaced = true
		} else {
			below := children.Above(in.Name).Has // above it in the reversed graph
			in.Options.All = p.readsWhole(in.Name, below)
			in.Options.Runs = p.runs(below)
			in.file, in.problems = in.Read(progress.within(ctx, in.Name), p.wanted(below))
			in.Options.Runs = nil // a later reading is for other columns
		}
		if in.file != nil {
			in.whole = in.wholeFile(ctx)
		}
		return ctx.Err()
	})
	if err != nil {
		return err
	}
	for _, in := range p.inputs {
		p.problems = append(p.problems, in.problems...)
		if in.file != nil {
			in.rows = in.file.Frame.Rows()
			p.schemas[in.Name] = stage.SchemaOf(in.Name, in.file.Frame, in.file.Names)
		}
	}
	return nil
}

// checkFrameNames reports each frame that stands in for no input.
func (p *Pipeline) checkFrameNames(frames map[string]*arrowio.Frame) {
	for _, name := range slices.Sorted(maps.Keys(frames)) {
		if !slices.ContainsFunc(p.spec.Inputs, func(in *spec.Input) bool { return in.Name == name }) {
			p.problems = append(p.problems, problem.New(problem.Input, p.wholeSpec(), "the spec has no input %q", name))
		}
	}
}

// readsWhole reports whether some stage looks at every column of an input, or of a stage below it.
func (p *Pipeline) readsWhole(input string, below func(stage string) bool) bool {
	for _, s := range p.spec.Stages {
		reader, ok := s.Settings.(stage.WholeReader)
		if !ok || s.State == spec.Broken {
			continue
		}
		for _, ref := range reader.ReadsWhole() {
			if name := cmp.Or(ref.Name, s.From.Name); name == input || below(name) {
				return true
			}
		}
	}
	return false
}

// wanted returns the test of whether a column could be read by one of the stages below an input.
// The others are not loaded, which saves most of the time and memory of a wide file.
func (p *Pipeline) wanted(below func(stage string) bool) func(column string) bool {
	named := map[string]bool{}
	var readers []stage.ColumnReader
	for _, s := range p.spec.Stages {
		if !below(s.Name) {
			continue
		}
		for _, name := range slices.Concat(s.Mentions, s.MapKeys) {
			named[fold(name)] = true
		}
		if reader, ok := s.Settings.(stage.ColumnReader); ok && s.State != spec.Broken {
			readers = append(readers, reader)
		}
	}
	return func(column string) bool {
		claims := func(r stage.ColumnReader) bool { return r.ReadsColumn(column) }
		return named[fold(column)] || slices.ContainsFunc(readers, claims)
	}
}

// runs lists the ends of the runs of columns, such as q1..q9, that the stages below an input mention.
func (p *Pipeline) runs(below func(stage string) bool) (runs [][2]string) {
	for _, s := range p.spec.Stages {
		if !below(s.Name) {
			continue
		}
		for _, mention := range s.Mentions {
			if first, last, isRun := (stage.Expr{Source: mention}).Ends(); isRun {
				runs = append(runs, [2]string{first, last})
			}
		}
	}
	return runs
}

// fold gives one form to names that differ only in letter case. It goes by way of the capitals,
// since some letters, such as the Greek sigma, have two small forms.
func fold(name string) string { return strings.ToLower(strings.ToUpper(name)) }

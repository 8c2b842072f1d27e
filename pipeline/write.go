package pipeline

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"svypipe/internal/work"
	"svypipe/pipeline/internal/audit"
	"svypipe/pipeline/internal/spec"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

// write computes the named stages with what they need, and fills in their entries of the manifest.
// A stage's files are written while later stages are computed. It lets go of the inputs, so that their
// memory is freed as soon as no stage needs it, and so can be called only once.
func (p *Pipeline) write(
	outer context.Context, draft *audit.Draft, m *audit.Manifest, names []string, progress Progress,
) error {
	// A failure on either side, fitting or writing, cancels the other.
	ctx, cancel := context.WithCancel(outer)
	defer cancel()
	var writing sync.WaitGroup
	writeFailures := make([]error, len(p.stages))

	var guarded []string
	if len(names) > 0 {
		guarded = p.guardedResults(m)
	}
	guards := newGuards()
	c := p.newComputation(p.graph.Above(slices.Concat(names, guarded)...))
	c.guarded = guarded != nil
	for _, in := range p.inputs {
		in.file = nil
	}
	c.starting = func(ctx context.Context, s *spec.Stage) context.Context {
		if progress != nil {
			progress(Event{Stage: s.Name})
		}
		return progress.within(ctx, s.Name)
	}
	c.finished = func(s *spec.Stage, out *stage.Output) {
		guards.add(s.Name, out)
		if !slices.Contains(names, s.Name) {
			return // it was computed only for the stages below it, or for a guard
		}
		p.problems = append(p.problems, out.Warnings...)
		entry := m.Stage(s.Name)
		entry.Warnings = addMessages(entry.Warnings, out.Warnings)
		if entry.Files != nil {
			return // they are kept
		}
		writing.Go(func() {
			err := work.Guard(func() error { return draft.WriteStage(progress.within(ctx, s.Name), entry, out) })
			if isFailure(err) {
				writeFailures[slices.Index(p.stages, s)] = problem.Of(ofOutput(err), s.At, stageSubject(s.Name))
				cancel()
			}
		})
	}

	return promptly(outer, func() error {
		fitFailure := c.run(ctx, p.stages)
		if fitFailure == nil {
			fitFailure = guards.review(ctx, p.stages)
		}
		if fitFailure != nil {
			cancel()
		}
		writing.Wait()
		for _, err := range append([]error{fitFailure}, writeFailures...) {
			if isFailure(err) {
				return err
			}
		}
		return ctx.Err()
	})
}

// isFailure tells a cause from the cancelling that it leads to.
func isFailure(err error) bool { return err != nil && !errors.Is(err, context.Canceled) }

// promptly runs f, but once ctx is cancelled waits only briefly for it. A stage in the middle of
// a long loop is left to end by itself.
func promptly(ctx context.Context, f func() error) error {
	const patience = 500 * time.Millisecond
	done := make(chan error, 1)
	go func() { done <- work.Guard(f) }()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
	}
	select {
	case <-done:
	case <-time.After(patience):
	}
	return ctx.Err()
}

package pipeline

import (
	"context"
	"slices"

	"svypipe/pipeline/internal/audit"
	"svypipe/pipeline/internal/spec"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

// guards sets what the stages of one folder publish against what some of them withhold; see [stage.Guard].
type guards struct {
	of        map[string]stage.Guard
	published map[string][]stage.Published
}

// guardedResults names the stages of a folder that end in results, if one of them withholds figures. A change to any
// stage then has them all computed, the kept ones too, since it takes them all to tell what is given away.
func (p *Pipeline) guardedResults(m *audit.Manifest) (results []string) {
	if !slices.ContainsFunc(m.Stages, func(s audit.Stage) bool { return p.schemas[s.Name].Guards }) {
		return nil
	}
	for _, s := range m.Stages {
		if p.schemas[s.Name].Final {
			results = append(results, s.Name)
		}
	}
	return results
}

func newGuards() *guards {
	return &guards{of: map[string]stage.Guard{}, published: map[string][]stage.Published{}}
}

func (g *guards) add(name string, out *stage.Output) {
	g.of[name] = out.Guard
	g.published[name] = out.Published
}

// review asks each guard in turn, in the stages' order.
func (g *guards) review(ctx context.Context, stages []*spec.Stage) error {
	for _, s := range stages {
		guard := g.of[s.Name]
		if guard == nil {
			continue
		}
		var others []stage.Published
		for _, other := range stages {
			if other != s {
				others = append(others, g.published[other.Name]...)
			}
		}
		err := guard(ctx, others)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err != nil {
			return problem.Of(err, s.At, stageSubject(s.Name)).WithDefault(problem.Fit)
		}
	}
	return nil
}

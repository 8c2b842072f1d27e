package pipeline

import (
	"maps"
	"slices"

	"svypipe/pipeline/internal/audit"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

const (
	deadEnd = "no result of the spec depends on this stage; if one should, name this stage in the `from` of the next"
	// includedDeadEnd is for a stage of an included file, which may be there for other specs.
	includedDeadEnd = "the spec's results take their weights from above this included stage; if they should not, " +
		"name it in their `from`. If it is only for other specs, move it to a file that only they include"
)

// deadEnds warns where a branch adjusts weights or chooses a variance, and then leads to no result.
// That is what a stage looks like when it was added to a chain, and the next one still reads past it.
// A spec without any results is run for its weights, and gets no such warning.
func (p *Pipeline) deadEnds() problem.List {
	var results []string
	for _, s := range p.stages {
		schema := p.schemas[s.Name]
		if schema == nil {
			return nil // it lies below a program that has not run
		}
		if schema.Final {
			results = append(results, s.Name)
		}
	}
	if results == nil {
		return nil
	}
	var warnings problem.List
	used := p.graph.Above(results...)
	for _, s := range slices.Backward(p.stages) {
		if !changesResults(p.schemas[s.Name]) || used.Has(s.Name) {
			continue
		}
		message := deadEnd
		if s.Included {
			if !p.stopShortOf(s.Name, results) {
				continue
			}
			message = includedDeadEnd
		}
		warnings = append(warnings, about(s, problem.Warning(problem.DeadEnd, s.At, "%s", message)))
		maps.Copy(used, p.graph.Above(s.Name)) // one warning serves the whole branch
	}
	slices.Reverse(warnings)
	return warnings
}

func changesResults(schema *stage.Schema) bool {
	return schema.Adjusts || schema.Variance == schema.Name
}

// stopShortOf reports whether some result has the rows of a stage, and the weights of an earlier step of its chain.
// A result of another branch, or of the households where the stage weights persons, has chosen what it needs.
func (p *Pipeline) stopShortOf(name string, results []string) bool {
	chains := map[string][]string{} // for each stage, the steps from its design down to it that change results
	for _, s := range p.stages {
		chains[s.Name] = chains[s.From.Name]
		if schema := p.schemas[s.Name]; changesResults(schema) || schema.Design == s.Name {
			chains[s.Name] = append(slices.Clip(chains[s.Name]), s.Name)
		}
	}
	return slices.ContainsFunc(results, func(result string) bool {
		steps := chains[result]
		sameRows := p.schemas[result].Members == p.schemas[name].Members
		return sameRows && steps != nil && slices.Contains(chains[name], steps[len(steps)-1])
	})
}

// markDeadEnds renews those warnings in a manifest. They depend on the stages below, so a kept stage's may be
// out of date. Only this same build can have written it, so it is the very constant, however that is worded.
func (p *Pipeline) markDeadEnds(m *audit.Manifest) {
	warnings := p.deadEnds()
	isDeadEnd := func(message string) bool { return message == deadEnd || message == includedDeadEnd }
	for i := range m.Stages {
		s := &m.Stages[i]
		others := slices.DeleteFunc(slices.Clone(s.Warnings), isDeadEnd)
		s.Warnings = addMessages(others, withSubject(warnings, stageSubject(s.Name)))
	}
}

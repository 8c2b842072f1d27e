package pipeline

import (
	"context"
	"path/filepath"

	"svypipe/pipeline/internal/audit"
	"svypipe/pipeline/problem"
)

// RunOptions say how a spec is run.
type RunOptions struct {
	Options
	// Out is the output folder. The default is out, beside the spec.
	Out string
	// Select limits the run to the stages that match, and what they need. A * stands for any text.
	// Other stages keep their files if those are up to date, and are otherwise left out of the folder.
	Select []string
	// Force runs stages even if their files are up to date.
	Force    bool
	Progress Progress
}

// Run runs a spec and replaces its output folder. If it fails, the folder stays as it was.
func Run(ctx context.Context, path string, options RunOptions) (*Result, error) {
	if options.Out == "" {
		options.Out = filepath.Join(filepath.Dir(path), "out")
	}
	options.reading = options.Progress
	p, err := Load(ctx, path, options.Options)
	if err != nil {
		return nil, err
	}
	warnings := p.Warnings()
	result, err := p.run(ctx, options)
	switch {
	case err == nil:
		return result, nil
	case ctx.Err() != nil:
		return nil, ctx.Err()
	}
	// A stage's problems have their codes, so any other is the folder's.
	failures := problem.Of(err, problem.Position{}, "").WithDefault(problem.Output)
	// A warning about an input often explains the failure.
	return nil, append(warnings, failures...)
}

// run fills a draft, and commits it as its last step, so that any failure leaves the old folder.
func (p *Pipeline) run(ctx context.Context, options RunOptions) (*Result, error) {
	selected, err := p.selection(options.Select)
	if err != nil {
		return nil, err
	}
	folder, err := audit.Replace(options.Out, p.sources())
	if err != nil {
		return nil, err
	}
	defer folder.Close()
	if err := folder.CheckRoom(); err != nil {
		return nil, err
	}

	m := p.manifest()
	plan := p.plan(m, folder.Previous, selected, options.Force)
	if err := plan.apply(folder, m); err != nil {
		return nil, err
	}
	if err := p.write(ctx, folder.Draft, m, plan.computed(), options.Progress); err != nil {
		return nil, err
	}
	p.markDeadEnds(m)
	if err := summarize(folder.Draft, m); err != nil {
		return nil, err
	}
	result, err := p.result(folder.Folder(m), plan)
	if err != nil {
		return nil, err
	}
	result.Dir = options.Out
	result.Warnings = append(result.Warnings, p.removals(folder.Previous, m)...)
	result.Warnings = append(result.Warnings, folder.Warnings...)
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return result, folder.Commit(m)
}

// sources lists what a run reads, and so must not replace.
func (p *Pipeline) sources() []string {
	paths := append([]string{p.path}, p.spec.Included...)
	for _, in := range p.inputs {
		for _, path := range []string{in.Path, in.Options.Dictionary, in.Options.Labels} {
			if path != "" {
				paths = append(paths, path)
			}
		}
	}
	return paths
}

// apply takes the kept stages' files over, and takes the omitted stages out of the manifest.
func (p plan) apply(folder *audit.Replacement, m *audit.Manifest) error {
	var stages []audit.Stage
	for _, s := range m.Stages {
		if kept := p.kept[s.Name]; kept != nil {
			if err := folder.Keep(folder.Previous, kept); err != nil {
				return err
			}
			s.Files = kept.Files
			s.Weights = kept.Weights
			s.Warnings = kept.Warnings
		}
		if p.has(s.Name) {
			stages = append(stages, s)
		} else {
			m.Omitted = append(m.Omitted, s.Name)
		}
	}
	m.Stages = stages
	return nil
}

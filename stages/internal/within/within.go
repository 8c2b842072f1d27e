// Package within fits a weighting stage to each of several groups on its own, such as quarters or countries.
//
// A [Group] has its own rows of the stage's data, so the stage treats it as it does a whole sample, and at the cost of
// those rows. They keep their design and their lineage, so groups covary through the PSUs that they share.
// [Fit] joins the groups' outputs into one, in which each row has the weight that its own group gave it.
package within

import (
	"cmp"
	"context"
	"slices"

	"svypipe/internal/moment"
	"svypipe/internal/work"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/sampling"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/keys"
	"svypipe/stages/internal/terms"
)

// Group is one of the groups, while it is fitted.
type Group struct {
	// Run reads the group's rows.
	Run *stage.Run
	// All are the stage's groups, and this one is number Place among them. All is nil without `within`.
	All   *terms.Groups
	Place int
	// Previous is the group before, with its new weights. It is nil for the first, and unless the order is [InTurn].
	Previous *stage.Data
}

// Order says how the groups' fits depend on each other.
type Order int

const (
	// Apart fits them in parallel.
	Apart Order = iota
	// OneByOne fits them in level order. It suits a fit that calls [stage.Run.Conceal], which adds to one list.
	OneByOne
	// InTurn also hands each group the result of the one before.
	InTurn
)

// mostCells bounds groups × rows, since each group makes a few passes over all of the design's units.
const mostCells = 500_000_000

// Check checks the key `within`. It takes no expression, since other files are matched on its columns by name.
func Check(c *stage.Check, by []stage.Expr) {
	for _, e := range by {
		c.Column(e)
	}
	c.Levels(by...)
}

// Fit calls fit for each group of the columns by, and joins the outputs. Without columns, the sample is one group.
func Fit(
	ctx context.Context, r *stage.Run, by []stage.Expr, order Order, fit func(Group) (*stage.Output, error),
) (*stage.Output, error) {
	if len(by) == 0 {
		return fit(Group{Run: r})
	}
	groups, err := divide(r, by, order)
	if err != nil {
		return nil, err
	}
	parts := r.From.Divide(r.Name, rowsOf(groups)...)
	outputs := make([]*stage.Output, groups.Count)
	warnings := make([]problem.List, groups.Count)
	fitGroup := func(_, place int) error {
		collect := func(warning problem.Problem) { warnings[place] = append(warnings[place], warning) }
		run := r.On(parts[place]).Collecting(collect)
		group := Group{Run: run, All: groups, Place: place}
		if order == InTurn && place > 0 {
			group.Previous = outputs[place-1].Data
		}
		out, err := fit(group)
		if err != nil {
			return inGroup(groups.Name(place), problem.Of(err, r.At, "")[0])
		}
		outputs[place] = out
		return nil
	}
	if order == Apart {
		err = work.Each(ctx, groups.Count, fitGroup)
	} else {
		for place := 0; place < groups.Count && err == nil; place++ {
			err = cmp.Or(ctx.Err(), fitGroup(0, place))
		}
	}
	if err != nil {
		return nil, err
	}
	return join(r, groups, outputs), r.Heed(joinWarnings(groups, warnings)...)
}

// divide finds the groups among the rows that have a weight.
func divide(r *stage.Run, by []stage.Expr, order Order) (*terms.Groups, error) {
	groups, err := terms.Group(r, by, nil)
	if err != nil {
		return nil, err
	}
	if rows := len(groups.Index); groups.Count*rows > mostCells {
		return nil, problem.At(by[0].At, "`within` makes %d groups of %d rows in all, and can fit %d; use fewer "+
			"groups, or cross its columns with those of the controls or classes", groups.Count, rows, mostCells/rows)
	}
	if order == InTurn {
		warnOfBreak(r, by[0], groups)
		return groups, checkNoGap(r, by[0], groups)
	}
	return groups, nil
}

// warnOfBreak warns if the groups' names show that the group before is not always the period before.
func warnOfBreak(r *stage.Run, by stage.Expr, groups *terms.Groups) {
	names := make([]string, groups.Count)
	for place := range names {
		names[place] = groups.Keys[0].Text(place)
	}
	if found := moment.Break(names); found != "" {
		r.Warnf(by.At, "%s %s, so `previous` reads another period there than elsewhere; give it all periods in "+
			"order, or if this is meant, number them 1, 2, 3 for `within`", by.Source, found)
	}
}

// checkNoGap refuses a level that has rows but no weight, between two that do. The group before would then not be
// the level before, which is the one that lag reads.
func checkNoGap(r *stage.Run, by stage.Expr, groups *terms.Groups) error {
	v, err := r.Levels(by)
	if err != nil {
		return err
	}
	ranks, _ := v.Column.Ranks()
	weighted := make([]int32, groups.Count)
	for row, group := range groups.Index {
		if group >= 0 {
			weighted[group] = ranks[row]
		}
	}
	for row, rank := range ranks {
		after, found := slices.BinarySearch(weighted, rank)
		if !found && 0 < after && after < groups.Count {
			return problem.At(by.At, "no row of %s=%s has a weight, so %s has no `previous` total; "+
				"weight the periods on each side of it in stages of their own",
				by.Source, v.Column.Text(row), groups.Name(after))
		}
	}
	return nil
}

// PartOf returns the rows of another file or stage that agree with the group, in those columns of `within` that it has.
// at is the place in the spec that names the source.
func (g Group) PartOf(source *stage.Data, at problem.Position) (*stage.Data, error) {
	if g.All == nil {
		return source, nil
	}
	var by []stage.Expr
	shared := &terms.Groups{Count: g.All.Count}
	for i, name := range g.All.By {
		if _, err := source.ColumnName(name); !problem.Has(err, problem.UnknownColumn) {
			by = append(by, stage.Expr{Source: name, At: at})
			shared.By = append(shared.By, name)
			shared.Keys = append(shared.Keys, g.All.Keys[i])
		}
	}
	if by == nil {
		return source, nil
	}
	levels, err := terms.Group(g.Run.On(source), by, nil)
	if err != nil {
		return nil, err
	}
	own := int(levels.Match(shared)[g.Place])
	if own < 0 {
		return nil, problem.At(at, "%s has no row for %s; it has %s. Add the rows, or recode the levels with derive",
			source.Name, shared.Name(g.Place), cmp.Or(problem.Few(levels.Names()), "none"))
	}
	rows := rowsOf(levels)[own]
	if source.Weight != nil {
		return source.Divide(g.Run.Name, rows)[0], nil
	}
	part := *source
	keys.Keep(&part, rows)
	return &part, nil
}

// rowsOf lists each group's rows.
func rowsOf(groups *terms.Groups) [][]int32 {
	members := sampling.MembersOf(groups.Index, groups.Count)
	rows := make([][]int32, groups.Count)
	for place := range rows {
		rows[place] = members.Of(place)
	}
	return rows
}

// inGroup says which group an error or a warning is about.
func inGroup(name string, p problem.Problem) problem.Problem {
	named := problem.New(p.Code, p.Position, "within %s: %v", name, p.Bare())
	named.Warning = p.Warning
	return named
}

// joinWarnings tells a warning once, and without a group's name, if every group has it.
func joinWarnings(groups *terms.Groups, byGroup []problem.List) (joined problem.List) {
	for place, warnings := range byGroup {
		for _, warning := range warnings {
			lacks := func(other problem.List) bool { return !slices.Contains(other, warning) }
			if slices.ContainsFunc(byGroup, lacks) {
				warning = inGroup(groups.Name(place), warning)
			}
			joined = append(joined, warning)
		}
	}
	return joined
}

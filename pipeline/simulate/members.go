package simulate

import (
	"context"
	"math/rand/v2"
	"slices"

	"svypipe/arrowio"
	"svypipe/internal/work"
	"svypipe/pipeline/internal/spec"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
)

// members is a second population within the first, such as the persons of households.
type members struct {
	Input stage.Setting[string] `key:"input" required:"true" help:"The input of the spec that the respondents' members replace."`
	File  spec.File             `key:"file" required:"true" help:"A file that lists the members of every unit in the population."`
	Key   stage.Expr            `key:"key" required:"true" help:"The column that names the unit, which both have."`
	Size  stage.Setting[int]    `key:"size" min:"1" help:"The number of members to draw from each respondent. The default is all."`

	// all is the file, and byParent holds its rows for each row of the population.
	all      *arrowio.Frame
	byParent [][]int32
}

// load reads the members, and finds each one's parent in the population.
func (m *members) load(ctx context.Context, population *arrowio.Frame, f *findings) (err error) {
	m.all, err = readFile(ctx, &m.File, m.Input.Value, f)
	if err != nil {
		return err
	}
	parents, parentKeys, err := unitsOf(populationName, population).groups("key", m.Key)
	if err != nil {
		return err
	}
	if i := slices.IndexFunc(parents, func(g group) bool { return len(g.rows) > 1 }); i >= 0 {
		return problem.At(m.Key.At, "the `key` has to be unique in the population, but %s is in %d rows",
			parents[i].name([]stage.Expr{m.Key}), len(parents[i].rows))
	}
	families, keys, err := unitsOf("the members", m.all).groups("key", m.Key)
	if err != nil {
		return err
	}
	m.byParent = work.Make[[]int32](population.Rows())
	for i, parent := range arrowio.MatchLevels(keys, parentKeys) {
		if parent < 0 {
			return problem.At(m.Key.At, "some members have %s, which no unit of the population has",
				families[i].name([]stage.Expr{m.Key}))
		}
		m.byParent[parents[parent].rows[0]] = families[i].rows
	}
	return nil
}

// of draws the members of some units.
func (m *members) of(parents []int32, random *rand.Rand) *arrowio.Frame {
	var rows []int32
	for _, parent := range parents {
		rows = appendSome(rows, m.byParent[parent], m.Size, random)
	}
	slices.Sort(rows)
	return m.all.Take(rows)
}

// Package members is the stage that moves from sampled units, such as households, to the rows within them.
//
// Each member has one parent, which its key names. Its weight is
//
//	w_k = w_parent / p_k
//
// where p_k is the probability that it was selected within the parent. The parent's weight stays live, so the
// derivatives of its members add up at the parent, whose PSU and stratum then carry their variance.
// The members have no design of their own, and selecting them is not a tier of the parents' design.
package members

import (
	"context"
	"slices"
	"strings"

	"svypipe/internal/kernel"
	"svypipe/pipeline/live"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/sampling"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/keys"
	"svypipe/stages/internal/scaling"
)

// Plugin is the members stage type.
var Plugin = stage.Plugin{
	Type: "members",
	Help: "Moves to the rows of another file, such as the persons of sampled households. " +
		"Each takes its parent's weight, design and columns, so the parents' weighting enters the members' variance. " +
		"Where both files have a column, the member's is kept.",
	New: func() stage.Settings { return &settings{} },
}

type settings struct {
	Input       stage.Ref    `key:"input" required:"true" help:"The input, or the stage without weights, that has a row for each member."`
	Key         []stage.Expr `key:"key" required:"true" help:"The columns that name the parent, which both sides have. Every member needs a parent."`
	ID          stage.Expr   `key:"id" help:"A unique name for each member, or if the design has periods, for each member in a period. The default is the row's number in its file."`
	Probability stage.Expr   `key:"probability" help:"The probability that the member was selected within its parent, such as 1 / adults. It may read the columns of both. The default is 1."`
}

func (s *settings) Check(c *stage.Check) {
	c.ChangesWeights()
	input := c.Of(s.Input)
	if input == nil {
		return
	}
	if input.Design != "" {
		c.Errorf(s.Input.At, "%s has weights of its own, which members would lose; name the input, or a stage above %s",
			input.Name, input.Design)
	}
	keys.Check(c, s.Key, input)
	c.On(input).Expr(s.ID)

	// The members have their own columns, and those of the parents that they lack.
	c.Out.Fields = slices.Clone(input.Fields)
	c.Out.Unread = slices.Concat(input.Unread, c.From.Unread)
	for _, field := range c.From.Fields {
		if _, err := input.Field(field.Name); err != nil {
			c.Out.Set(field.Name, field.Type)
		}
	}
	c.Out.Members = c.Name
	c.Out.Followed = c.From.Periodic && s.ID.Given()
	c.On(c.Out).Number(s.Probability)
}

func (s *settings) Fit(_ context.Context, r *stage.Run) (*stage.Output, error) {
	input := r.Of(s.Input)
	if input.Frame.Rows() == 0 {
		return nil, problem.New(problem.Data, r.At, "%s has no rows to weight", input.Name)
	}
	if err := s.checkSets(r); err != nil {
		return nil, err
	}
	parents, err := s.findParents(r)
	if err != nil {
		return nil, err
	}
	ids, periods, err := s.identify(r, parents)
	if err != nil {
		return nil, err
	}
	data := s.inherit(r, parents)
	data.Units = &sampling.Units{
		ID:        ids.Column,
		IDName:    ids.Name,
		Design:    r.From.Units.Design,
		Periods:   periods,
		Parent:    r.From.Units,
		ParentRow: parents,
	}
	out, err := s.subsample(r.On(data))
	if err != nil {
		return nil, err
	}
	s.describe(r, out, parents)
	return out, nil
}

// identify names the members. If their parents have periods, each member is in its parent's.
func (s *settings) identify(r *stage.Run, parents []int32) (keys.IDs, *sampling.Periods, error) {
	const remedy = "give a column that names each member of the whole file, or leave `id` out"
	on, above := r.On(r.Of(s.Input)), r.From.Units.Periods
	if above == nil {
		ids, err := keys.Identify(on, s.ID, remedy)
		return ids, nil, err
	}
	periods := &sampling.Periods{
		Index: kernel.Follow(parents, above.Index),
		Count: above.Count,
		Level: above.Level.Take(parents),
	}
	ids, err := keys.IdentifyIn(on, s.ID, periods, remedy)
	return ids, periods, err
}

// findParents returns the row of each member's parent.
func (s *settings) findParents(r *stage.Run) ([]int32, error) {
	input := r.Of(s.Input)
	parents, err := keys.Match(r, s.Key, input, r.From, r.From.Active())
	if err != nil {
		return nil, err
	}
	if rows := input.Rows(func(row int) bool { return parents[row] < 0 }); rows != "" {
		return nil, problem.New(problem.Data, s.Key[0].At,
			"%s has no parent in %s by %s for %s; the first has the key %s, and the first row of %[2]s has %[6]s. "+
				"Correct the key, or remove those rows with a filter stage",
			input.Name, r.From.Name, keys.Describe(s.Key), rows,
			problem.Private(s.keyOf(r.On(input), slices.Index(parents, -1))), problem.Private(s.keyOf(r, 0)))
	}
	return parents, nil
}

// keyOf spells out one row's key, which has been evaluated without an error before.
func (s *settings) keyOf(r *stage.Run, row int) string {
	parts := make([]string, len(s.Key))
	for i, e := range s.Key {
		parts[i] = "missing"
		if v, err := r.Value(e); err == nil && !v.Column.Missing(row) {
			parts[i] = v.Column.Text(row)
		}
	}
	return "[" + strings.Join(parts, ", ") + "]"
}

// inherit returns the input's rows with what they take from their parents: the weight, the probability
// of response, and each column that they lack.
func (s *settings) inherit(r *stage.Run, parents []int32) *stage.Data {
	input := r.Of(s.Input)
	data := *r.From
	data.Name = r.Name
	data.Frame = input.Frame
	data.Origin = input.Origin
	data.FileRow = input.FileRow
	data.File = input.File
	data.Joined = slices.Concat(input.Joined, r.From.Files())
	data.Caveats = input.Caveats
	data.Live = nil
	data.Weight = live.Take(r.Name, r.From.Weight, parents)

	parentIsActive := r.From.Active()
	active := make([]bool, len(parents))
	for row, parent := range parents {
		active[row] = parentIsActive[parent]
	}
	data.Dormant = scaling.Dormant(data.Weight.Values(), active)
	if r.From.Response != nil {
		data.Response = kernel.Gather(make([]float64, len(parents)), r.From.Response, parents)
	}

	for _, name := range r.From.Frame.Names() {
		own, err := input.ColumnName(name)
		if err != nil {
			data.Set(name, keys.Carry(r.Name, r.From, name, parents))
			data.AddCaveats(name, r.From.Caveats[name]...)
		} else if !keys.Named(s.Key, name) && !strings.EqualFold(name, s.ID.Source) {
			data.AddCaveats(own, s.hidden(r, own, name, parents, active)...)
		}
	}
	return &data
}

// hidden warns that the members' column own hides their parents' column name, if the two differ.
func (s *settings) hidden(r *stage.Run, own, name string, parents []int32, active []bool) problem.List {
	input := r.Of(s.Input)
	differs := keys.Differs(input.Frame.Column(own), r.From.Frame.Column(name), parents)
	for row := range active {
		if active[row] && differs(row) {
			return problem.List{problem.Warning(problem.Data, s.Input.At,
				"both %s and %s have a column %s, and they differ; the stages below %s read that of %[2]s. "+
					"If the parent's is wanted, copy it to another name in a derive stage",
				r.From.Name, input.Name, name, r.Name)}
		}
	}
	return nil
}

// subsample divides the inherited weights by the probability of selection within the parent.
func (s *settings) subsample(r *stage.Run) (*stage.Output, error) {
	if !s.Probability.Given() {
		return r.Reweight(r.From.Weight), nil
	}
	factor, err := scaling.InverseProbability(r, s.Probability, r.From.Active(), "member")
	if err != nil {
		return nil, err
	}
	selected := live.Product(r.Name, factor, selection(r, factor.Values()))
	out := r.Reweight(live.Product(r.Name, r.From.Weight, selected))

	// For `inference: model`, being selected counts as responding. A row without a weight has no factor.
	out.Data.Response = make([]float64, r.From.Frame.Rows())
	for row, f := range factor.Values() {
		out.Data.Response[row] = 1 / max(f, 1)
		if r.From.Response != nil {
			out.Data.Response[row] *= r.From.Response[row]
		}
	}
	return out, nil
}

// describe counts the members and their parents, and warns of weighted parents that have none.
func (s *settings) describe(r *stage.Run, out *stage.Output, parents []int32) {
	sizes := make([]int, r.From.Frame.Rows())
	for _, parent := range parents {
		sizes[parent]++
	}
	members, filled, empty := 0, 0, 0
	for parent, w := range r.From.Weight.Values() {
		switch {
		case w == 0:
		case sizes[parent] == 0:
			empty++
		default:
			members += sizes[parent]
			filled++
		}
	}
	if empty > 0 {
		r.Warnf(s.Input.At, "%s has no member for %d of the %d parents with a weight; "+
			"if those did not respond, adjust for that above this stage", s.Input.Name, empty, empty+filled)
	}
	d := &out.Diagnostics
	d.Number("members", float64(members))
	d.Number("parents with members", float64(filled))
	d.Number("parents without members", float64(empty))
	d.Number("members of parents without a weight", float64(len(parents)-members))
}

package impute

import (
	"context"
	"slices"

	"svypipe/pipeline/live"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/glm"
)

// list is the stage's items, each with its decisions made.
type list struct {
	*settings
	r     *stage.Run
	items []*job
	// rest is what a row's imputed items have to add up to, or nil without `add_to`.
	rest *live.Var
	// drifts has an entry for each item once chained equations have run, to which every set adds.
	drifts []drift
}

// prepare makes the decisions of every item. Each reads the data as it came, and none another's imputed values.
func (s *settings) prepare(ctx context.Context, r *stage.Run) (*list, error) {
	l := &list{settings: s, r: r}
	for _, item := range s.byItem() {
		j, err := item.newJob(r)
		if err != nil {
			return nil, err
		}
		l.items = append(l.items, j)
	}
	if err := l.findRest(); err != nil {
		return nil, err
	}
	if s.isBlock() {
		return l, l.decideBlock(ctx)
	}
	for _, j := range l.items {
		if err := j.decide(ctx); err != nil {
			return nil, err
		}
	}
	return l, nil
}

// patterns marks the rows that gave every item, and those that lack any.
// A row that an earlier stage has completed is neither.
func (l *list) patterns() (complete, lacking []bool) {
	complete = slices.Clone(l.items[0].respondents)
	lacking = make([]bool, len(complete))
	for _, j := range l.items {
		for row := range complete {
			complete[row] = complete[row] && j.respondents[row]
			lacking[row] = lacking[row] || j.recipients[row]
		}
	}
	return complete, lacking
}

// decideBlock makes the decisions once, on the first item, with the complete rows as its respondents.
func (l *list) decideBlock(ctx context.Context) error {
	first := l.items[0]
	first.respondents, first.takers = l.patterns()
	for row := range first.scope {
		first.scope[row] = first.respondents[row] || first.takers[row]
	}
	if err := first.decide(ctx); err != nil {
		return err
	}
	for _, j := range l.items[1:] {
		own := *j
		*j = *first
		j.settings = own.settings
		j.name, j.item = own.name, own.item
		j.recipients, j.earlier = own.recipients, own.earlier
		j.listings = nil
		if err := j.admitValues(); err != nil {
			return err
		}
	}
	return nil
}

// complete makes one data set. Each set has a random stream of its own.
func (l *list) complete(ctx context.Context, set int, multiple bool) (*stage.Data, []*filling, error) {
	fillings := l.newFillings(set, multiple)
	if l.Draw.Value == chained {
		if err := l.chain(ctx, fillings); err != nil {
			return nil, nil, err
		}
	}
	values := make([]*live.Var, len(fillings))
	for i, f := range fillings {
		if l.isBlock() {
			f.pairing = fillings[0].pairing
		}
		var err error
		values[i], err = f.fill(ctx)
		if err != nil {
			return nil, nil, err
		}
	}
	l.correlate(fillings[0].kinds)
	return l.completedData(fillings, l.scaleToTotal(fillings, values)), fillings, nil
}

// newFillings gives the items their weights. They share one bootstrap, so that their parameters vary together.
func (l *list) newFillings(set int, multiple bool) []*filling {
	random := l.r.Rand(l.Seed, set)
	var bootstrap *live.Var
	var kinds errorKinds
	if multiple {
		bootstrap = bayesianBootstrap(l.r, random)
	} else {
		kinds = l.newErrorKinds()
	}
	fillings := make([]*filling, len(l.items))
	for i, j := range l.items {
		weight := j.baseWeight()
		if multiple {
			weight = live.Product(l.r.Name, live.Fixed(weight.Values()), bootstrap)
		}
		fillings[i] = &filling{job: j, random: random, multiple: multiple, weight: weight, kinds: kinds}
	}
	return fillings
}

// baseWeight is w before any bootstrap.
func (j *job) baseWeight() *live.Var {
	if j.Weighted.Value {
		return j.r.From.Weight
	}
	return glm.Unweighted(j.r, j.scope)
}

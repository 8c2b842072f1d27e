package calibrate

import (
	"fmt"
	"math"
	"slices"

	"svypipe/internal/kernel"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/terms"
)

// FindUnit settles which rows respond together: the groups of `unit`, or else the design's largest clusters in which
// response never varies. That changes no weight, only the variance due to nonresponse.
// key names the stage's condition of response.
func (s *Respondents) FindUnit(r *stage.Run, unit []stage.Expr, key string) error {
	active := r.From.Active()
	if unit == nil {
		s.detectUnit(r, active)
		return nil
	}
	groups, err := terms.Group(r, unit, active)
	if err != nil {
		return err
	}
	var split []string
	for group, n := range s.count(groups.Index, groups.Count) {
		if n.varies() {
			split = append(split, groups.Name(group))
		}
	}
	if split != nil {
		return problem.New(problem.Data, unit[0].At, "`unit` says that whole groups respond together, "+
			"but `%s` varies within %s; if its names repeat between strata, list both columns, and if single rows "+
			"drop out too, adjust for those in a second stage", key, problem.Few(split))
	}
	s.noise.Unit = groups.Index
	s.unit = problem.Few(groups.By)
	return nil
}

// detectUnit takes the clusters of the first sampling stage at which chance cannot explain that response never varies.
func (s *Respondents) detectUnit(r *stage.Run, active []bool) {
	const unlikely = 0.01
	design := r.From.Units.Design
	rows, _ := r.From.Units.RowsIn(design.Units)
	sampled := r.From.Units == design.Units || r.From.Units.Subset && r.From.Units.Parent == design.Units
	for i, tier := range design.Layout.Tiers {
		if sampled && len(tier.Group) == len(tier.Unit) {
			return // each row is a unit of its own
		}
		cluster := kernel.Sequence(len(active))
		copy(cluster, rows)
		for row, own := range cluster {
			cluster[row] = -1
			if active[row] {
				cluster[row] = tier.Unit[own]
			}
		}
		counts := s.count(cluster, len(tier.Group))
		if !slices.ContainsFunc(counts, groupCount.varies) && chanceOfAgreeing(counts) < unlikely {
			s.noise.Unit = cluster
			s.unit = fmt.Sprintf("the clusters of sampling stage %d, since response never varies within one", i+1)
			return
		}
	}
}

// groupCount is the rows of a group, and the respondents among them.
type groupCount struct{ rows, respondents float64 }

func (n groupCount) varies() bool { return 0 < n.respondents && n.respondents < n.rows }

func (s *Respondents) count(group []int32, groups int) []groupCount {
	counts := make([]groupCount, groups)
	for row, responded := range s.R.Values() {
		if group[row] >= 0 {
			counts[group[row]].rows++
			counts[group[row]].respondents += responded
		}
	}
	return counts
}

// chanceOfAgreeing returns Π (pⁿ + (1 − p)ⁿ) over the groups: the probability that response would vary within none,
// if each of a group's n rows responded on its own at the overall rate p.
func chanceOfAgreeing(counts []groupCount) float64 {
	var all groupCount
	for _, n := range counts {
		all.rows += n.rows
		all.respondents += n.respondents
	}
	rate := all.respondents / all.rows
	chance := 1.0
	for _, n := range counts {
		if n.rows > 1 {
			chance *= math.Pow(rate, n.rows) + math.Pow(1-rate, n.rows)
		}
	}
	return chance
}

// DescribeUnit reports which rows respond together, unless each does so on its own.
func (s *Respondents) DescribeUnit(d *stage.Diagnostics) {
	if s.unit != "" {
		d.Text("responding unit", s.unit)
	}
}

package response

import (
	"cmp"
	"fmt"
	"strings"

	"svypipe/pipeline/live"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/calibrate"
	"svypipe/stages/internal/scaling"
	"svypipe/stages/internal/terms"
)

// A class is worth a warning if its weighted response rate is below lowRate, or if fewer than
// fewRespondents stand in for its nonrespondents.
const (
	lowRate        = calibrate.LowRate
	fewRespondents = 10
)

// classes are groups with each one's respondents and weights. A level's Wanted is Σ v, and its Weight Σ v R.
type classes struct {
	*terms.Groups
	levels []terms.Level
}

func (a *adjustment) tally(groups *terms.Groups) classes {
	levels := terms.Tally(groups.Index, groups.Names(), a.From.Weight.Values(), a.responded)
	return classes{Groups: groups, levels: levels}
}

func (a *adjustment) collapse(c classes, rule *terms.Collapse) (classes, error) {
	if rule == nil {
		return c, nil
	}
	merged, err := rule.Merge(cmp.Or(strings.Join(c.By, " by "), "the classes"), c.levels)
	if err != nil || merged.Listing.Rows == nil {
		return c, err
	}
	a.diagnostics.Listings = append(a.diagnostics.Listings, merged.Listing)
	return classes{Groups: terms.Named(merged.Regroup(c.Index)), levels: merged.Levels}, nil
}

// byClasses gives each class the factor Σ v / Σ v R, so that it keeps its sum of weights. It returns the new weights,
// and each row's weighted response rate. remedy says how to get larger classes.
func (a *adjustment) byClasses(
	groups *terms.Groups, rule *terms.Collapse, remedy string,
) (weight *live.Var, rates []float64, err error) {
	c, err := a.collapse(a.tally(groups), rule)
	if err != nil {
		return nil, nil, err
	}
	if err := a.refuseEmpty(c, remedy); err != nil {
		return nil, nil, err
	}
	shared := scaling.New(a.Name, c.Index, c.Count)
	weight, factors, err := shared.Scale(a.kept, shared.Totals(a.From.Weight), func(class int) error {
		return fmt.Errorf("class %s is left with weight but no %s to carry it; %s",
			c.levels[class].Name, a.noun, remedy)
	})
	if err != nil {
		return nil, nil, err
	}
	a.describe(c, factors, remedy)
	rates = make([]float64, len(c.Index))
	for row, class := range c.Index {
		if class >= 0 {
			rates[row] = 1 / factors[class]
		}
	}
	return weight, rates, nil
}

// refuseEmpty refuses a class for which there is no positive factor.
func (a *adjustment) refuseEmpty(c classes, remedy string) error {
	var empty, negative []string
	for _, level := range c.levels {
		switch {
		case level.Wanted == 0 && level.Weight == 0: // it has no weight to lose
		case level.Respondents == 0:
			empty = append(empty, level.Name)
		case level.Weight*level.Wanted <= 0:
			negative = append(negative, level.Name)
		}
	}
	if empty != nil {
		return fmt.Errorf("there is no %s in %s, whose weight would be lost; %s", a.noun, nameClasses(empty), remedy)
	}
	if negative != nil {
		return fmt.Errorf("the incoming weights leave no positive factor for %s; "+
			"avoid negative and zero weights above this stage, or %s", nameClasses(negative), remedy)
	}
	return nil
}

func nameClasses(names []string) string {
	if len(names) == 1 {
		return "class " + names[0]
	}
	quoted := make([]string, len(names))
	for i, name := range names {
		quoted[i] = "[" + name + "]"
	}
	return "classes " + problem.Few(quoted)
}

// describe reports every class, and warns of those whose factor is large or unstable.
func (a *adjustment) describe(c classes, factors []float64, remedy string) {
	var low, lone, tiny []string
	for class, rows := range c.Sizes(nil) {
		level := c.levels[class]
		rate := 1 / factors[class]
		a.diagnostics.Classes = append(a.diagnostics.Classes, stage.Class{
			Name:         level.Name,
			Rows:         rows,
			Respondents:  level.Respondents,
			WeightedRate: stage.Figure(rate),
			Factor:       stage.Figure(factors[class]),
		})
		counted := fmt.Sprintf("%s (%d of %d)", level.Name, level.Respondents, rows)
		switch {
		case rate < lowRate:
			low = append(low, fmt.Sprintf("%s (%.2g%%)", level.Name, 100*rate))
		case level.Respondents >= min(rows, fewRespondents):
		case level.Respondents == 1:
			lone = append(lone, counted)
		default:
			tiny = append(tiny, counted)
		}
	}
	if low != nil {
		a.Warnf(a.At, "the weighted rate of %ss is under %g%% in %s, so each stands for many others; %s",
			a.noun, 100*lowRate, nameClasses(low), remedy)
	}
	if lone != nil || tiny != nil {
		harm := "makes a factor unstable"
		if lone != nil { // its residual in the class is 0
			harm += fmt.Sprintf(", and no standard error holds the error of a class with one %s", a.noun)
		}
		a.Warnf(a.At, "fewer than %d %ss carry the weight of %s, which %s; %s",
			fewRespondents, a.noun, nameClasses(append(lone, tiny...)), harm, remedy)
	}
	if len(c.By) > 0 {
		a.addCells("class", c.Column())
	}
}

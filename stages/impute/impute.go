package impute

import (
	"context"

	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/glm"
	"svypipe/stages/internal/terms"
	"svypipe/stages/internal/tree"
)

// Plugin is the imputation stage type.
var Plugin = stage.Plugin{
	Type: "imputation",
	Help: "Fills the missing values of one or more columns, and adds <variable>_imputed to mark them. " +
		"Observed values never change. Whatever reads the column later carries the variance of the imputation. " +
		"Without model, ratio or tree, the prediction is the weighted mean of the class.",
	New: func() stage.Settings { return &settings{} },
}

// twoPart is the one value of `family` that is not a glm.Family.
const twoPart = "two_part"

// The values of `draw`.
const (
	expected = "expected"
	random   = "random"
	hotDeck  = "hot_deck"
	nearest  = "nearest"
	// chained is not one that a spec can give: [settings.resolved] sets it for the key of that name.
	chained = "chained"
)

type settings struct {
	Variables        []stage.Expr             `key:"variable" required:"true" lone:"true" help:"The column to fill, or a list of them. With hot_deck or nearest, one donor who has them all gives a row all that it lacks. Otherwise each has its own fit."`
	Where            stage.Expr               `key:"where" help:"The rows that the item applies to. The others neither give nor get a value."`
	Classes          []stage.Expr             `key:"classes" help:"Columns whose crossed levels are the imputation classes. Each class has its own fit and its own donors."`
	Collapse         *terms.Collapse          `key:"collapse" help:"Merges a class that has too few item respondents with its neighbour."`
	Model            []stage.Expr             `key:"model" help:"The terms of a regression that predicts the item. With hot_deck it only sorts donors and recipients."`
	Family           stage.Setting[string]    `key:"family" enum:"linear,logistic,poisson,two_part" default:"linear" help:"The regression's family. two_part is logistic for whether the item is positive, and Poisson for how much."`
	Ratio            stage.Expr               `key:"ratio" help:"A size to which the item is proportional within each class."`
	Tree             *tree.Settings           `key:"tree" help:"Grows a tree for the item within each class, and uses its leaves as the classes."`
	ResponseModel    []stage.Expr             `key:"response_model" help:"The terms of a logistic model for item response, which may read the item itself. Respondents then count by their odds of not responding, so that the mean is right if either model is."`
	ResponseControls []stage.Expr             `key:"response_controls" help:"The terms whose totals fit the response model. The default is model, or response_model without one. More controls than terms are projected."`
	ResponseBounds   []stage.Setting[float64] `key:"response_bounds" min:"1" help:"The lower and upper limit on one over the probability of item response."`
	ResponseTree     *tree.Settings           `key:"response_tree" help:"Grows a tree for item response, whose leaves take the place of response_model."`
	Weighted         stage.Setting[bool]      `key:"weighted" default:"true" help:"Whether the fits and the choice of donors use the weights."`
	Efficient        stage.Setting[bool]      `key:"efficient" default:"false" help:"Divides the regression's weights by the P-S divisor, and adds that divisor to its terms."`
	Draw             stage.Setting[string]    `key:"draw" enum:"expected,random,hot_deck,nearest" default:"expected" help:"What is filled in: the prediction, the prediction with a random error, or the value of a donor, who is drawn or is the nearest. Unless this key is given, whatever reads the item's distribution is refused."`
	Match            []stage.Expr             `key:"match" help:"The numbers on which the donor is nearest, each over its standard deviation among the class's donors. Without it, one item is matched on its prediction."`
	AddTo            stage.Expr               `key:"add_to" help:"A total that the listed items add up to. Each row's imputed items are scaled to meet it."`
	Chained          stage.Setting[int]       `key:"chained" min:"1" max:"1000" help:"The rounds of chained equations, in which each item is predicted by model and the other items. Numbers are matched on the prediction, and categories are drawn from a logistic or multinomial fit. It needs imputations, and takes the place of draw."`
	Imputations      stage.Setting[int]       `key:"imputations" min:"1" max:"1000" help:"The number of completed data sets, for multiple imputation with Rubin's rules. It needs a random draw."`
	Seed             stage.Setting[int]       `key:"seed" help:"The seed of the random draws. The default comes from the spec's seed and the stage's name."`

	// Variable is the one of Variables that a copy from [settings.byItem] is about.
	Variable stage.Expr
}

// resolved returns the settings with the draw that `chained` implies.
func (s *settings) resolved() *settings {
	resolved := *s
	if s.Chained.Given() {
		resolved.Draw.Value = chained
	}
	return &resolved
}

// byItem returns the settings as they apply to each listed item.
func (s *settings) byItem() []*settings {
	items := make([]*settings, len(s.Variables))
	for i, variable := range s.Variables {
		own := *s
		own.Variable = variable
		items[i] = &own
	}
	return items
}

// donates reports whether recipients get real answers, which may be text.
func (s *settings) donates() bool { return s.Draw.Value != expected && s.Draw.Value != random }

// isBlock reports whether several items come from one donor.
func (s *settings) isBlock() bool {
	return len(s.Variables) > 1 && s.donates() && s.Draw.Value != chained
}

// wanted names what a donor has to have.
func (s *settings) wanted() string {
	if s.isBlock() {
		return "the whole list"
	}
	return s.Variable.Source
}

// flagName names the column that marks the imputed rows.
func (s *settings) flagName() string { return s.Variable.Source + flagSuffix }

const flagSuffix = "_imputed"

// family returns the family of the item's amount.
func (s *settings) family() glm.Family {
	if s.Family.Value == twoPart {
		return glm.Poisson
	}
	return glm.Family(s.Family.Value)
}

// hasResponseModel reports whether donors count by their odds of not responding.
func (s *settings) hasResponseModel() bool { return len(s.ResponseModel) > 0 || s.ResponseTree != nil }

func (s *settings) Fit(ctx context.Context, r *stage.Run) (*stage.Output, error) {
	s = s.resolved()
	if sets := s.Imputations; r.Sets > 1 && sets.Given() && sets.Value != r.Sets {
		return nil, problem.At(sets.At, otherNumberOfSets, r.Sets)
	}
	l, err := s.prepare(ctx, r)
	if err != nil {
		return nil, err
	}
	if r.Sets == 0 && s.Imputations.Value > 1 {
		return l.completeSets(ctx, s.Imputations.Value)
	}
	// Below a multiple imputation the engine fits this stage once for each set.
	// A random draw is then a part of that imputation.
	multiple := r.Sets > 0 && s.Draw.Value != expected && s.Draw.Value != nearest
	data, fillings, err := l.complete(ctx, r.Set, multiple)
	if err != nil {
		return nil, err
	}
	return l.output(data, fillings), nil
}

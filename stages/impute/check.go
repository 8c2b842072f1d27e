package impute

import (
	"cmp"
	"slices"

	"svypipe/arrowio"
	"svypipe/pipeline/problem"
	"svypipe/pipeline/stage"
	"svypipe/stages/internal/glm"
	"svypipe/stages/internal/terms"
	"svypipe/stages/internal/tree"
)

func (s *settings) Check(c *stage.Check) {
	s = s.resolved()
	c.ChangesWeights()
	c.Condition(s.Where)
	s.checkPrediction(c)
	s.checkResponse(c)
	s.checkDraw(c)
	c.Out.Imputation = c.Name
	if s.Imputations.Value > 1 {
		c.Out.Imputations = s.Imputations.Value
	}
	total, _ := c.Number(s.AddTo)
	var listed []string
	for _, own := range s.byItem() {
		own.checkFlag(c)
		item, ok := c.Column(own.Variable)
		if !ok {
			continue
		}
		if slices.Contains(listed, item.Name) {
			c.Errorf(own.Variable.At, "%s is listed twice; remove one", own.Variable.Source)
		}
		listed = append(listed, item.Name)
		item.Expected = cmp.Or(item.Expected, total.Expected)
		own.checkItem(c, item)
	}
}

// checkItem checks one item against the other keys, and gives its completed type.
func (s *settings) checkItem(c *stage.Check, item stage.Field) {
	alsoNumbers := item.Kind == arrowio.Text && arrowio.NewText(nil).WithNotes(item.Notes).AsNumbers() != nil
	if alsoNumbers && !s.donates() {
		item.Type = stage.Type{Kind: arrowio.Number}
	}
	s.checkKind(c, item)
	s.checkReadersOf(c, item)
	if s.AddTo.Given() && item.Kind != arrowio.Number {
		c.Errorf(s.Variable.At, "%s is not a number, so it cannot be a part of `add_to`; "+
			"impute it in a stage of its own", s.Variable.Source)
	}
	if s.Draw.Value == expected && item.Kind == arrowio.Boolean {
		item.Kind = arrowio.Number // a probability
	}
	if !s.Draw.Given() && !s.Chained.Given() {
		item.Expected = s.Variable.Source
	}
	c.Out.Set(item.Name, item.Type)
}

// checkFlag adds the column that marks imputed rows. One of that name may only be an earlier imputation's.
func (s *settings) checkFlag(c *stage.Check) {
	flag, err := c.From.Field(s.flagName())
	switch {
	case err != nil:
		c.Out.Set(s.flagName(), stage.Type{Kind: arrowio.Boolean})
	case flag.Kind != arrowio.Boolean || c.From.Imputation == "":
		c.Errorf(s.Variable.At, "%s already has a column %s, which this stage would replace; "+
			"copy %s to a new name with derive, and impute that", c.From.Name, flag.Name, s.Variable.Source)
	}
}

func treePlace(t *tree.Settings) problem.Position {
	if t == nil {
		return problem.Position{}
	}
	return t.At
}

func treeColumns(t *tree.Settings) []stage.Expr {
	if t == nil {
		return nil
	}
	return t.Columns
}

// checkPrediction allows one of `model`, `ratio` and `tree`, with the keys that go with it.
func (s *settings) checkPrediction(c *stage.Check) {
	c.Levels(s.Classes...)
	terms.CheckModel(c, s.Model)
	c.Number(s.Ratio)
	s.Tree.Check(c)
	s.Collapse.Check(c)
	if s.Collapse != nil && len(s.Classes) == 0 {
		c.Inapplicable(s.Collapse.At, "collapse", "without `classes`")
	}
	switch {
	case len(s.Model) > 0:
		c.Inapplicable(s.Ratio.At, "ratio", "beside `model`")
		c.Inapplicable(treePlace(s.Tree), "tree", "beside `model`")
		return
	case s.Ratio.Given():
		c.Inapplicable(treePlace(s.Tree), "tree", "beside `ratio`")
		c.Inapplicable(s.Family.At, "family", "to `ratio`")
	case s.Draw.Value == hotDeck:
		c.Inapplicable(s.Family.At, "family", "to a hot deck without `model`")
	case s.Draw.Value == nearest:
		c.Inapplicable(s.Family.At, "family", "to the nearest donor without `model`")
	}
	c.Inapplicable(s.Efficient.At, "efficient", "without `model`")
}

func (s *settings) checkResponse(c *stage.Check) {
	terms.CheckModel(c, s.ResponseModel)
	terms.CheckModel(c, s.ResponseControls)
	s.ResponseTree.Check(c)
	bounds := s.ResponseBounds
	if len(s.ResponseModel) == 0 {
		c.Inapplicable(terms.Place(s.ResponseControls), "response_controls", "without `response_model`")
		if len(bounds) > 0 {
			c.Inapplicable(bounds[0].At, "response_bounds", "without `response_model`")
		}
		return
	}
	c.Inapplicable(treePlace(s.ResponseTree), "response_tree", "beside `response_model`")
	if len(bounds) > 0 && (len(bounds) != 2 || bounds[0].Value >= bounds[1].Value) {
		c.Errorf(bounds[0].At, "`response_bounds` needs a lower and a higher limit, as in [1, 5]")
	}
}

func (s *settings) checkDraw(c *stage.Check) {
	sets := s.Imputations
	switch s.Draw.Value {
	case expected:
		c.Inapplicable(s.Seed.At, "seed", "to expected values, which involve no random draw")
		if sets.Value > 1 {
			c.Errorf(sets.At, "`imputations` needs `draw: random` or `draw: hot_deck`, "+
				"since expected values would be the same in every set")
		}
	case hotDeck:
		s.checkHotDeck(c)
	case nearest:
		s.checkNearest(c)
	case chained:
		s.checkChained(c)
	}
	if s.Draw.Value != nearest {
		c.Inapplicable(terms.Place(s.Match), "match", "without `draw: nearest`")
	}
	if above := c.From.Imputations; sets.Given() && above > 1 && sets.Value != above && !c.From.SetsInRows {
		c.Errorf(sets.At, otherNumberOfSets, above)
	}
}

const otherNumberOfSets = "an imputation above makes %d completed data sets, and this one adds to each; " +
	"give both the same `imputations`"

func (s *settings) checkHotDeck(c *stage.Check) {
	if len(s.Model) > 0 {
		c.Inapplicable(s.Efficient.At, "efficient",
			"to a hot deck, whose donors have to keep the weighted distribution")
	}
	predictor := cmp.Or(terms.Place(s.Model), s.Ratio.At)
	if predictor != (problem.Position{}) && !s.hasResponseModel() {
		c.Warnf(predictor, "a hot deck only pairs its donors by this prediction, "+
			"and fills in the distribution of the class's respondents whatever it predicts; "+
			"if response depends on the predictors, add a `response_model`, or use `draw: random`")
	}
}

func (s *settings) checkNearest(c *stage.Check) {
	for _, column := range s.Match {
		c.Number(column)
	}
	switch {
	case len(s.Match) > 0:
		c.Inapplicable(terms.Place(s.Model), "model", "beside `match`, which alone finds the donor")
	case len(s.Variables) > 1:
		c.Errorf(s.Draw.At, "the items of a list share a donor, and each has a prediction of its own; "+
			"name the numbers on which the donor is nearest, as in `match: [size]`")
	case len(s.Model) == 0 && !s.Ratio.Given():
		c.Errorf(s.Draw.At, "`draw: nearest` needs something to be near on; give `match`, `model` or `ratio`")
	}
	const unweighted = "to the nearest donor, whom no weight chooses"
	c.Inapplicable(terms.Place(s.ResponseModel), "response_model", unweighted)
	c.Inapplicable(treePlace(s.ResponseTree), "response_tree", unweighted)
	if s.Imputations.Value > 1 {
		c.Errorf(s.Imputations.At, "the nearest donor would be the same in every set; "+
			"remove `imputations`, or replace `draw` by `chained: 10`")
	}
}

func (s *settings) checkChained(c *stage.Check) {
	const reason = "beside `chained`, which has its own fit and draw for each kind of item"
	c.Inapplicable(s.Draw.At, "draw", reason)
	c.Inapplicable(s.Family.At, "family", reason)
	c.Inapplicable(s.Ratio.At, "ratio", reason)
	c.Inapplicable(treePlace(s.Tree), "tree", reason)
	c.Inapplicable(s.Efficient.At, "efficient", reason)
	c.Inapplicable(terms.Place(s.ResponseModel), "response_model", reason)
	c.Inapplicable(treePlace(s.ResponseTree), "response_tree", reason)
	if s.Imputations.Value <= 1 && c.From.Imputations <= 1 {
		c.Errorf(s.Chained.At, "`chained` has its variance only by Rubin's rules; add `imputations: 20`")
	}
}

// checkKind checks the keys against the item's type.
func (s *settings) checkKind(c *stage.Check, item stage.Field) {
	switch {
	case item.Kind == arrowio.Text && !s.donates() && item.Notes.Stray != "":
		c.Number(s.Variable) // says which cell made it text
	case item.Kind == arrowio.Text && !s.donates():
		c.Errorf(s.Variable.At, "%s is text, which has no mean to predict; use `draw: hot_deck`", s.Variable.Source)
	case s.Draw.Value == chained:
		// It has a fit for every kind.
	case item.Kind == arrowio.Text && s.isBlock() && s.Draw.Value == nearest:
		// `ratio` scales the block's numbers, and leaves its text alone.
	case item.Kind == arrowio.Text:
		c.Inapplicable(terms.Place(s.Model), "model", "to text, whose donors come from `classes` or `tree`")
		c.Inapplicable(s.Ratio.At, "ratio", "to text, whose donors come from `classes` or `tree`")
	case item.Kind == arrowio.Boolean && s.Draw.Value == random && s.family() != glm.Logistic:
		c.Errorf(s.Draw.At, "%s is true or false, so `draw: random` needs `family: logistic`", s.Variable.Source)
	}
}

// checkReadersOf lets only the response model read the item, since all else is evaluated for recipients too.
// Its value in an earlier period is another row's, which any key may read.
func (s *settings) checkReadersOf(c *stage.Check, item stage.Field) {
	readsItem := func(e stage.Expr) bool {
		mentioned := e.Mentions()
		isOwnValue := func(name string) bool {
			field, err := c.From.Field(name)
			return err == nil && field.Name == item.Name && !slices.Contains(mentioned.OnlyEarlier, name)
		}
		return slices.Contains(glm.Reads(c, e), item.Name) && slices.ContainsFunc(mentioned.Columns, isOwnValue)
	}
	forRecipients := slices.Concat(
		s.Classes, s.Model, s.Match, []stage.Expr{s.Ratio, s.AddTo},
		s.ResponseControls, treeColumns(s.Tree), treeColumns(s.ResponseTree))
	for _, e := range forRecipients {
		if readsItem(e) {
			c.Errorf(e.At, "%s is needed where the item %s is missing, so it cannot read the item; "+
				"only `response_model` may", e.Source, s.Variable.Source)
		}
	}
	isOwnControls := len(s.Model) == 0 && len(s.ResponseControls) == 0
	if isOwnControls && slices.ContainsFunc(s.ResponseModel, readsItem) {
		c.Errorf(terms.Place(s.ResponseModel),
			"`response_model` reads the item itself, so it needs `response_controls`: terms that every row has")
	}
}

package table

import (
	"slices"

	"svypipe/pipeline/stage"
	"svypipe/stages/internal/disclosure"
	"svypipe/stages/internal/figures"
	"svypipe/stages/internal/terms"
)

// Plugin is the `table` stage type.
var Plugin = stage.Plugin{
	Type: "table",
	Help: "Estimates figures by domain, with standard errors, intervals, differences and tests. " +
		"It writes tables/<name>.csv. " +
		"The standard errors are linearized, unless a variance stage above it says otherwise.",
	New:   func() stage.Settings { return &settings{} },
	Pools: true,
}

type settings struct {
	Estimates    stage.Map[stage.Expr]   `key:"estimates" required:"true" help:"A name for each estimate, with its expression: an estimator such as mean(y) or quantile(y, 0.9), or any smooth expression of estimators. A further argument limits one to the rows that meet it. An argument may hold estimators too, and overall(e) is the estimate e over the whole sample."`
	Define       stage.Map[stage.Expr]   `key:"define" help:"Names for expressions, which later ones and the estimates can use. A name stands for its text in brackets."`
	By           []stage.Expr            `key:"by" help:"The columns whose crossed levels are the domains."`
	Groupings    [][]stage.Expr          `key:"groupings" help:"In place of by: several lists of columns, each crossed by itself. A row has (all) in the columns that it does not use."`
	Where        stage.Expr              `key:"where" help:"The rows that the table describes. The others still count in the design, as a subpopulation requires."`
	Missing      stage.Setting[string]   `key:"missing" enum:"fail,omit" default:"fail" help:"What a missing value on a row with a weight does: stop the run, or leave the row out of the estimates that read it."`
	Margins      stage.Setting[bool]     `key:"margins" help:"Adds rows over all levels of each by column, with the key (all)."`
	Confidence   stage.Setting[float64]  `key:"confidence" default:"0.95" help:"The confidence level of the intervals, between 0 and 1."`
	Interval     stage.Setting[string]   `key:"interval" enum:"wald,logit,log,korn_graubard" help:"The interval of the estimates that it suits. Otherwise proportions get logit intervals, quantiles Woodruff's and the rest Wald's."`
	Standardize  *standardization        `key:"standardize" help:"Computes each mean or proportion within levels, such as age groups, and weights the results by a standard population."`
	Rules        figures.Rules           `key:"rules" help:"Rules that flag or suppress unreliable figures, or the names of presets: nchs_proportions, nchs_counts, statcan. For disclosure control, see confidential."`
	Confidential *disclosure.Rules       `key:"confidential" help:"Withholds each domain from which a unit's figure could be read, and enough others that it cannot be worked out from the margins. The estimates have to be counts, totals, means or ratios."`
	Keep         stage.Setting[bool]     `key:"keep_estimates" help:"Shows an estimate that lacks only its standard error, as in a domain of one PSU. It keeps its flag."`
	Components   stage.Setting[bool]     `key:"components" help:"Adds the columns var_sampling, var_response, var_imputation and var_model."`
	Compare      *comparison             `key:"compare" help:"Writes tables/<name>_differences.csv: the differences between the levels of one by column, for each combination of the others."`
	Tests        []stage.Setting[string] `key:"tests" enum:"independence,equal" help:"Tests along the last by column, for tables/<name>_tests.csv: Rao and Scott's for each proportion of categories, and for every other estimate Wald's, that it is the same in all levels."`
	Covariance   stage.Setting[bool]     `key:"covariance" help:"Writes the covariance of each pair of rows to tables/<name>_covariance.csv."`
	Layout       *layout                 `key:"layout" help:"Writes the table as it is printed to tables/<name>_layout.csv, and shows it so in the workbook and the report: one key across, rounded figures, and symbols for flags."`
}

// maxMarginColumns bounds the 2^k groupings that margins make, each of which takes passes over the rows.
const maxMarginColumns = 6

// Check implements [stage.Settings].
func (s *settings) Check(c *stage.Check) {
	c.Result((&sheet{settings: s}).table())
	if !c.NeedsWeights() {
		return
	}
	if reserved := c.From.Reserved; reserved != nil {
		c.Errorf(c.At, "the weights of %s serve only its own regression, and estimate no totals or means; "+
			"use a `regression` stage here, or take the table from a stage above %[1]s", reserved.Stage)
	}
	if s.domainsReadNoDefinition(c) {
		s.checkDomains(c)
	}
	c.Confidence(s.Confidence)
	if s.Standardize != nil {
		checkPopulation(c, s.Standardize.Population, s.Standardize.By)
	}
	s.Rules.Check(c, (&sheet{settings: s}).table().Frame, s.Confidence)
	s.checkEstimates(c)
	s.checkConfidential(c)
	s.checkCompare(c)
	s.checkTests(c)
	s.checkLayout(c)
}

func (s *settings) checkDomains(c *stage.Check) {
	if s.By != nil && s.Groupings != nil {
		c.Errorf(terms.Place(s.By), "`groupings` takes the place of `by`; make these columns one of its lists")
	}
	for _, crossing := range s.crossings() {
		c.Levels(slices.Concat(crossing, s.standardizedOver())...)
		if len(crossing) > maxMarginColumns && s.Margins.Value {
			c.Errorf(s.Margins.At, "`margins` takes at most %d `by` columns, and there are %d; "+
				"list the margins that you need under `groupings`", maxMarginColumns, len(crossing))
		}
	}
	c.Condition(s.Where)
	c.Describes(append(s.by(), s.Where)...)
	if len(s.by()) == 0 && s.Margins.Value {
		c.Inapplicable(s.Margins.At, "margins", "without `by`")
	}
}

// crossings returns the lists of columns that are crossed: those of `groupings`, or `by` alone.
func (s *settings) crossings() [][]stage.Expr {
	if s.Groupings != nil {
		return s.Groupings
	}
	return [][]stage.Expr{s.By}
}

// by returns the columns of all the crossings, once each, in the order written.
func (s *settings) by() []stage.Expr {
	var by []stage.Expr
	for _, column := range slices.Concat(s.crossings()...) {
		if !slices.Contains(terms.Sources(by), column.Source) {
			by = append(by, column)
		}
	}
	return by
}

func (s *settings) standardizedOver() []stage.Expr {
	if s.Standardize == nil {
		return nil
	}
	return s.Standardize.By
}

func (s *settings) omits() bool { return s.Missing.Value == "omit" }

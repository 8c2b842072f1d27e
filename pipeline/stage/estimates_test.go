package stage_test

import (
	"context"
	"math"
	"strings"
	"testing"

	"svypipe/arrowio"
	"svypipe/internal/kernel"
	"svypipe/pipeline/estimate"
	"svypipe/pipeline/live"
	"svypipe/pipeline/stage"
	"svypipe/pipeline/stage/stagetest"
	"svypipe/stages"
)

// totalling is a stage that knows nothing of imputations. It gives a total as an estimate, or in a table of its own.
type totalling struct {
	Of      stage.Expr          `key:"of" help:"The variable."`
	ByTable stage.Setting[bool] `key:"by_table" help:"Writes the table itself."`
}

func (s *totalling) Check(c *stage.Check) {
	c.Number(s.Of)
	c.Estimates("what")
}

func (s *totalling) Fit(_ context.Context, r *stage.Run) (*stage.Output, error) {
	y, err := r.Number(s.Of, nil)
	if err != nil {
		return nil, err
	}
	products := live.Product(r.Name, r.From.Weight, y)
	out := r.Pass()
	if s.ByTable.Value {
		var table stage.Table
		table.Add("total", stage.RoleEstimate, arrowio.NewNumbers([]float64{kernel.Sum(products.Values())}))
		out.Tables = []stage.Table{table}
		return out, nil
	}
	out.Estimates = &estimate.Set{
		Keys:    arrowio.NewFrame(1, []string{"what"}, []*arrowio.Column{arrowio.NewText([]string{"total"})}),
		Value:   live.SumBy(r.Name, products, nil, make([]int32, r.From.Frame.Rows()), 1),
		Support: []*estimate.Support{estimate.Over(r.From.Active())},
	}
	return out, nil
}

func withTotalling(name string, pools bool) []stage.Plugin {
	own := stage.Plugin{Type: name, Help: "A test's own.", Pools: pools}
	own.New = func() stage.Settings { return &totalling{} }
	return append(stages.All(), own)
}

const imputed = `svypipe: 1
inputs: {sample: sample.csv}
stages:
  base: {type: design_weights, from: sample, weight: w}
  filled: {type: imputation, from: base, variable: y, model: [x], draw: random, imputations: 4}
`

var imputedFiles = map[string]string{
	"sample.csv": "w,x,y\n2,1,3\n3,2,1\n2,3,\n4,4,9\n2,5,4\n1,6,\n3,7,12\n2,8,7\n5,9,15\n2,10,\n1,11,8\n2,12,20\n",
}

func TestThePluginsEstimatesArePooled(t *testing.T) {
	for _, method := range []string{"linearization", "jackknife"} {
		out := stagetest.Run(t, withTotalling("own", false), imputed+
			"  v: {type: variance, from: filled, method: "+method+"}\n"+
			"  own: {type: own, from: v, of: y}\n"+
			"  table: {type: table, from: v, estimates: {total: total(y)}}\n", imputedFiles)
		for _, column := range []string{"estimate", "se", "ci_low", "df", "n"} {
			got := out["own"].Tables[0].Frame.Column(column).Numbers()[0]
			want := out["table"].Tables[0].Frame.Column(column).Numbers()[0]
			if !(math.Abs(got-want) <= 1e-10*math.Abs(want)) {
				t.Errorf("by %s, %s is %v, and the table has %v", method, column, got, want)
			}
		}
	}
}

func TestTheFirstImputationIsNeverPublishedAlone(t *testing.T) {
	for keys, pools := range map[string]bool{"of: y, by_table: true": false, "of: y": true} {
		spec := imputed + "  own: {type: own, from: filled, " + keys + "}\n"
		said := stagetest.Refuse(t, withTotalling("own", pools), spec, imputedFiles)
		if !strings.Contains(said, "Run.Measure") {
			t.Errorf("%s: %s", keys, said)
		}
	}
	// What no imputation changes is no one imputation's.
	spec := imputed + "  own: {type: own, from: filled, of: x, by_table: true}\n"
	out := stagetest.Run(t, withTotalling("own", false), spec, imputedFiles)
	if got := out["own"].Tables[0].Frame.Column("total").Numbers()[0]; got != 183 {
		t.Errorf("the total of x is %v, want 183", got)
	}
}

func TestTheLaterOfTwoNamesWins(t *testing.T) {
	total := estimate.Estimator{Name: "gini", Variables: 1, Fit: func(in *estimate.Arguments) (*live.Var, error) {
		return in.Total(in.Values[0]), nil
	}}
	plugins := append(withTotalling("export", false), stage.Plugin{Estimators: []estimate.Estimator{total}})
	out := stagetest.Run(t, plugins, imputed+
		"  own: {type: export, from: base, of: x}\n"+
		"  table: {type: table, from: base, estimates: {g: gini(x)}}\n", imputedFiles)
	for _, name := range []string{"own", "table"} {
		if got := out[name].Tables[0].Frame.Column("estimate").Numbers()[0]; got != 183 {
			t.Errorf("%s gives %v, want the total of x, 183", name, got)
		}
	}
}

func TestAJumpNamesItsStageOnce(t *testing.T) {
	const model = `svypipe: 1
inputs: {sample: sample.csv}
stages:
  base: {type: design_weights, from: sample, weight: w}
  filled: {type: imputation, from: base, variable: y, model: [x], draw: expected}
  made: {type: derive, from: filled, columns: {whole: floor(y)}}
`
	for variable, want := range map[string]string{
		"floor(y)": "stage own: under linearization, `floor(y)` jumps",
		"whole":    "stage own: linearizing stage made: `floor(y)` jumps",
	} {
		spec := model + "  own: {type: own, from: made, of: " + variable + "}\n"
		if said := stagetest.Refuse(t, withTotalling("own", false), spec, imputedFiles); !strings.Contains(said, want) {
			t.Errorf("got %s, want %s", said, want)
		}
	}
}

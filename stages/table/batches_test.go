package table_test

import (
	"fmt"
	"reflect"
	"testing"

	"svypipe/arrowio"
	"svypipe/pipeline/stage"
	wt "svypipe/stages/internal/weighttest"
	"svypipe/stages/table"
)

// cellsOf lists every cell of some tables, with numbers to ten digits.
func cellsOf(tables []stage.Table) (cells []string) {
	for _, t := range tables {
		for _, name := range t.Frame.Names() {
			column := t.Frame.Column(name)
			for row := range t.Frame.Rows() {
				text := column.Text(row)
				if column.Kind() == arrowio.Number {
					text = fmt.Sprintf("%.10g", column.Numbers()[row])
				}
				cells = append(cells, t.Suffix+" "+name+" "+text)
			}
		}
	}
	return cells
}

func TestBatchesChangeNoFigure(t *testing.T) {
	for _, method := range []string{"linearization", "bootstrap, replicates: 20"} {
		t.Run(method, func(t *testing.T) {
			spec := wt.Stratified + varianceOf("base", method) + tableOf("v",
				"by: [awards]", "margins: true", "compare: awards", "tests: equal", estimates(
					"mean", "mean(api00)", "kind", "proportion(stype)", "low", "quantile(api00, 0.25)",
					"poor", "proportion(api00 < overall(median(api00)))", "median", "median(api00)"))
			whole := run(t, spec)
			table.InSmallBatches(t)
			batched := run(t, spec)
			want, got := cellsOf(whole.Tables), cellsOf(batched.Tables)
			if len(got) != len(want) {
				t.Fatalf("there are %d cells, want %d", len(got), len(want))
			}
			for i := range want {
				if got[i] != want[i] {
					t.Errorf("got %s, want %s", got[i], want[i])
				}
			}
			if !reflect.DeepEqual(batched.Diagnostics.Trail, whole.Diagnostics.Trail) {
				t.Errorf("the trail is %v, want %v", batched.Diagnostics.Trail, whole.Diagnostics.Trail)
			}
		})
	}
}

package report

import "testing"

func TestAQuotedExpressionIsSetAsCodeAndStaysText(t *testing.T) {
	const want = "in <code>mean(pay, age &lt; 30)</code>, use <code>missing: omit</code>"
	got := warnings("", "", []string{"in `mean(pay, age < 30)`, use `missing: omit`"})[0]
	if got != (warning{"", "", want}) {
		t.Errorf("got %v, want %s", got, want)
	}
}

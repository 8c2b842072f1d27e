package arrowio

import (
	"bytes"
	"math"
	"runtime"
	"slices"
	"testing"

	"svypipe/arrowio/internal/raw"
)

func TestAFrameThatSharesKeepsItsContent(t *testing.T) {
	nan := math.NaN()
	set := func(y, truth float64, code int32) *Frame {
		return NewFrame(6, []string{"same", "y", "truth", "kind", "all"}, []*Column{
			NewNumbers([]float64{1, nan, 3, 4, 5, 6}),
			NewNumbers([]float64{1, 2, nan, 4, y, 6}).WithNotes(Notes{Title: FormatNumber(truth)}),
			NewBooleans([]float64{1, 0, truth, 0, 1, 1}),
			NewCodes([]int32{0, 1, -1, code, 0, 0}, []string{"a", "b"}),
			NewNumbers(slices.Repeat([]float64{truth}, 6)),
		})
	}
	written := func(f *Frame) string {
		var text bytes.Buffer
		if _, err := Write(t.Context(), &text, f, WriteOptions{Format: CSV}); err != nil {
			t.Fatal(err)
		}
		return text.String()
	}
	first, second := set(5, 0, 0), set(nan, 1, 1)
	shared := second.Sharing(first)
	for i := 1; i <= 3; i++ {
		if shared.columns[i] != nil || len(shared.patches[shared.names[i]].rows) != 1 {
			t.Errorf("%s is not held as its one cell", shared.names[i])
		}
	}
	if shared.columns[0].array != first.columns[0].array || shared.columns[4] != second.columns[4] {
		t.Error("an equal column is not shared, or a wholly different one is not kept")
	}
	for _, change := range []func(*Frame) *Frame{
		func(f *Frame) *Frame { return f },
		func(f *Frame) *Frame { return f.Take([]int32{4, 3, 2}) },
		func(f *Frame) *Frame { return f.With("y", first.Column("all")).With("new", first.Column("y")) },
		func(f *Frame) *Frame { return f.Sharing(shared) },
	} {
		runtime.GC()
		if got, want := written(change(shared)), written(change(second)); got != want {
			t.Errorf("got\n%swant\n%s", got, want)
		}
	}
	title, missing := shared.Column("y").Notes().Title, shared.Record().Column(1).NullN()
	if title != "1" || missing != 2 {
		t.Errorf("y has the title %q and lacks %d values", title, missing)
	}
}

func TestAFrameThatSharesKeepsItsMissingCodes(t *testing.T) {
	set := func(last, code float64) *Frame {
		column := NewNumbers([]float64{math.NaN(), 1, 2, 3, last})
		column.reasons = []raw.Reason{{Row: 0, Code: code}}
		return single("q", column)
	}
	for _, second := range []*Frame{set(5, 98), set(4, 99)} {
		got, want := second.Sharing(set(4, 98)).Column("q").reasons, second.Column("q").reasons
		if !slices.Equal(got, want) {
			t.Errorf("the codes are %v, want %v", got, want)
		}
	}
}

package arrowio

import (
	"bytes"
	"context"
	"errors"
	"flag"
	"math"
	"os"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

func TestMain(m *testing.M) {
	must(0, flag.Set("rapid.seed", "1"))
	os.Exit(m.Run())
}

func written(ctx context.Context, f *Frame, options WriteOptions) string {
	var data bytes.Buffer
	must(Write(ctx, &data, f, options))
	return data.String()
}

func TestWhatIsWrittenReadsBack(t *testing.T) {
	rapid.Check(t, func(r *rapid.T) {
		rows := rapid.IntRange(1, 70).Draw(r, "rows")
		numbers := rapid.SliceOfN(rapid.OneOf(rapid.Float64(), rapid.Just(math.NaN())), rows, rows).Draw(r, "numbers")
		truths := rapid.SliceOfN(rapid.SampledFrom([]float64{0, 1, math.NaN()}), rows, rows).Draw(r, "truths")
		texts := rapid.SliceOfN(rapid.StringMatching(`(x[ ,;|\t"\n\ré1]{0,4}y)?`), rows, rows).Draw(r, "texts")
		truths[0], texts[0] = 1, "x" // a column without values has no type
		frame := NewFrame(rows, nil, nil).
			With("id", NewNumbers(make([]float64, rows))).
			With("x", NewNumbers(numbers)).
			With(`a "b"`, NewBooleans(truths)).
			With("c;d", NewText(texts))
		for _, format := range []Format{CSV, Parquet, Arrow} {
			content := written(t.Context(), frame, WriteOptions{Format: format})
			if got := show(load(t, content, Options{}).Frame); got != show(frame) {
				r.Fatalf("%s gives %q, want %q", format, got, show(frame))
			}
		}
		var stream bytes.Buffer
		must(0, WriteStream(&stream, frame))
		if show(must(ReadStream(&stream))) != show(frame) {
			r.Fatal("the stream differs")
		}
	})
}

func TestCSVKeepsTextFromRunningAsAFormula(t *testing.T) {
	frame := NewFrame(3, nil, nil).
		With("note", NewText([]string{"=1+1", "-5", "NA"})).
		With("x", NewNumbers([]float64{1.0 / 3, 123456789, math.NaN()}))
	var text strings.Builder
	warnings := must(Write(t.Context(), &text, frame, WriteOptions{Format: CSV, Digits: 3}))
	if want := "note,x\n'=1+1,0.333\n-5,123456789\n\"NA\",\n"; text.String() != want || len(warnings) != 1 {
		t.Errorf("got %q with %q, want %q with a warning", text.String(), warnings, want)
	}
}

func TestGeneratedColumnsFollowTheFrame(t *testing.T) {
	frame := NewFrame(2, []string{"id"}, []*Column{NewNumbers([]float64{1, 2})})
	each := func(_ context.Context, emit func(int, []float64) error) error {
		return errors.Join(emit(1, []float64{5, 6}), emit(0, []float64{3, 4}))
	}
	generated := &Generated{Names: []string{"r1", "r2"}, Each: each}
	for _, format := range []Format{CSV, Parquet, Arrow, SPSS, Stata, Workbook} {
		dir := t.TempDir()
		content := written(t.Context(), frame, WriteOptions{Format: format, Generated: generated, TempDir: dir})
		reading{content: content, want: "id#1|2 r1#3|4 r2#5|6"}.check(t)
		if left := must(os.ReadDir(dir)); len(left) > 0 {
			t.Errorf("%s leaves %v", format, left)
		}
	}
}

type fullDisk struct{}

func (fullDisk) Write([]byte) (int, error) { return 0, os.ErrInvalid }

func TestAFailedWriteIsReported(t *testing.T) {
	for _, format := range []Format{CSV, Parquet, Arrow, SPSS, Stata, Workbook} {
		_, err := Write(t.Context(), fullDisk{}, load(t, clean, Options{}).Frame, WriteOptions{Format: format})
		if !errors.Is(err, os.ErrInvalid) {
			t.Errorf("%s gives %v", format, err)
		}
	}
}

package arrowio

import (
	"bytes"
	"context"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"
	"pgregory.net/rapid"

	"svypipe/arrowio/internal/raw"
)

func single(name string, column *Column) *Frame {
	return NewFrame(column.Len(), []string{name}, []*Column{column})
}

// again writes a frame and reads it back.
func again(t *testing.T, f *Frame, format Format, options Options) (back *Frame, warnings string) {
	t.Helper()
	var out bytes.Buffer
	said, err := Write(t.Context(), &out, f, WriteOptions{Format: format})
	if err != nil {
		t.Fatal(err)
	}
	return load(t, out.String(), options).Frame, strings.Join(said, "\n")
}

func TestDatasetsReadBack(t *testing.T) {
	// The ends of Stata's types and of SPSS's bytecodes, and the widths at which text is stored in another way.
	edges := []float64{
		0, -99, -100, 100, 101, -127, 151, 152, 32740, 32741, 2147483620, 2147483621, 1 << 53, math.NaN(),
	}
	widths := []int{0, 1, 7, 8, 9, 244, 245, 252, 255, 256, 504, 505, 510, 511, 2046}
	rapid.Check(t, func(r *rapid.T) {
		rows := rapid.IntRange(1, 4).Draw(r, "rows")
		text := rapid.Custom(func(r *rapid.T) string {
			start := rapid.StringMatching(`(=|é|語|<&|_x000D_|_x0041\r|\x01|"|\n){0,2}`).Draw(r, "start")
			width := rapid.SampledFrom(widths).Draw(r, "width")
			return raw.CutBytes("x"+start+strings.Repeat("abcdefg", 300), width)
		}).Filter(func(text string) bool { return text == strings.TrimSpace(text) })
		frame := single("id", NewNumbers(make([]float64, rows))).
			With("a", NewText(rapid.SliceOfN(text, rows, rows).Draw(r, "a"))).
			With("n", NewNumbers(rapid.SliceOfN(rapid.SampledFrom(edges), rows, rows).Draw(r, "n"))).
			With("b", NewText(rapid.SliceOfN(text, rows, rows).Draw(r, "b"))).
			With("x", NewNumbers(rapid.SliceOfN(rapid.Float64Range(-1e300, 1e300), rows, rows).Draw(r, "x")))
		for _, format := range []Format{SPSS, Stata, Workbook} {
			back, _ := again(t, frame, format, Options{})
			for _, name := range frame.Names() {
				for row := range rows {
					if got, want := back.Column(name).Text(row), frame.Column(name).Text(row); got != want {
						r.Fatalf("%s gives %s = %q, want %q", format, name, got, want)
					}
				}
			}
		}
	})
}

func TestDatesBecomeTheFormatsOwn(t *testing.T) {
	for _, c := range []struct {
		text string
		// What each format stores, or "" if that is the text. 2024-02-29 is day 19,782 from 1970.
		sav, dta, xlsx string
	}{
		{"2024-02-29", "13928544000", "23435", "45351"},
		{"2024-02-29T12:00:00", "13928587200", "2024827200000", "45351.5"},
		{"1959-12-31T23:59:59.5", "11903759999.5", "-500", "21915.99999421296"},
		{"1899-12-31", "10010304000", "-21915", ""},
		{"36:00:00", "129600", "", "1.5"},
		{"2024-02-29T12:00:00+11:00", "", "", ""},
		{"2024-02-29T12:00:00.0001", "", "", ""},
		{"2024-02", "", "", ""},
		{"2:10", "", "", ""},
	} {
		frame := single("when", NewText([]string{c.text, ""})).With("id", NewNumbers([]float64{1, 2}))
		for format, want := range map[Format]string{SPSS: c.sav, Stata: c.dta, Workbook: c.xlsx} {
			content := written(t.Context(), frame, WriteOptions{Format: format})
			reading{content: content, want: show(frame)}.check(t)
			var got string
			stored := raw.Section([]byte(content))
			if format == Workbook {
				book := must(excelize.OpenReader(strings.NewReader(content)))
				got = must(book.GetCellValue("Data", "A2", excelize.Options{RawCellValue: true}))
			} else if file, err := readContent(t.Context(), stored, typed("when", "number")); err == nil {
				got = file.Frame.Column("when").Text(0)
			}
			if got != want && (want != "" || got != c.text) {
				t.Errorf("%s stores %s as %q, want %q", format, c.text, got, want)
			}
		}
	}
}

func TestLabelsReadBack(t *testing.T) {
	answers := Notes{Title: titles["q1"], Labels: []Label{{"-1", "NSP"}, {"1", "Oui, très"}, {"700", "7 bytes"}}}
	short := Notes{Title: "Town", Labels: []Label{{"a", "Aarau"}, {"unused", "Nowhere"}}}
	long := Notes{Labels: []Label{{"a", "Aarau"}, {"more than a slot", "Nowhere"}}}
	frame := single("text", NewText([]string{strings.Repeat("x", 600)})).
		With("q", NewNumbers([]float64{1}).WithNotes(answers)).
		With("short", NewText([]string{"a"}).WithNotes(short)).
		With("wide", NewText([]string{"a"}).WithNotes(long)).
		With("owner", NewBooleans([]float64{1}))
	want := map[string]Notes{
		"q": answers, "short": short, "wide": long, "owner": {Labels: []Label{{"0", "false"}, {"1", "true"}}},
	}
	for _, format := range []Format{SPSS, Stata} {
		back, warnings := again(t, frame, format, Options{})
		if format == Stata {
			want["short"], want["wide"] = Notes{Title: short.Title}, Notes{}
		}
		for name, notes := range want {
			if got := back.Column(name).Notes(); got.Title != notes.Title || !slices.Equal(got.Labels, notes.Labels) {
				t.Errorf("%s gives %s the notes %v, want %v", format, name, got, notes)
			}
		}
		if lost := strings.Contains(warnings, `of "short" and "wide" are left out`); lost != (format == Stata) {
			t.Errorf("%s warns %q", format, warnings)
		}
	}
}

func TestLongLabelsAreCutWithAWarning(t *testing.T) {
	text := strings.Repeat("é", 200)
	frame := single("q", NewNumbers([]float64{1}).WithNotes(Notes{Title: text, Labels: []Label{{"1", text}}}))
	for format, want := range map[Format]struct{ title, label, warnings int }{SPSS: {127, 60, 2}, Stata: {80, 200, 1}} {
		back, warnings := again(t, frame, format, Options{})
		got := back.Column("q").Notes()
		if got.Title != text[:2*want.title] || got.Labels[0].Text != text[:2*want.label] ||
			strings.Count(warnings, " cut to ") != want.warnings {
			t.Errorf("%s gives %v with %q", format, got, warnings)
		}
	}
}

func TestReasonsForMissingValuesAreWrittenAgain(t *testing.T) {
	notes := Notes{
		Labels:   []Label{{"1", "Yes"}, {"8", "Don't know"}, {"9", "Refused"}},
		declared: []raw.Range{{Low: 7, High: 9}, {Low: -1, High: -1}},
	}
	nan := math.NaN()
	column := NewNumbers([]float64{nan, 1, nan, nan, nan}).WithNotes(notes)
	column.reasons = []raw.Reason{{Row: 0, Code: 7}, {Row: 2, Code: 9}, {Row: 4, Code: -1}}
	fromSPSS, _ := again(t, single("q", column), SPSS, Options{})
	taken := fromSPSS.Take([]int32{4, 3, 2, 1})
	for options, want := range map[*Options]string{{}: "q#|||1", {KeepDeclared: true}: "q#-1||9|1"} {
		if back, _ := again(t, taken, SPSS, *options); show(back) != want {
			t.Errorf("SPSS gives %s, want %s", show(back), want)
		}
	}

	// -1, 8 and 9 are .a, .b and .c, also in a second Stata file.
	reasons := []raw.Reason{{Row: 0, Code: raw.Lettered(1)}, {Row: 2, Code: raw.Lettered(3)}}
	labels := []raw.Label{
		{Number: raw.Lettered(1), Text: "-1"}, {Number: raw.Lettered(2), Text: "Don't know"},
		{Number: raw.Lettered(3), Text: "Refused"},
	}
	for range 2 {
		taken, _ = again(t, taken, Stata, Options{})
		q := taken.Column("q")
		if show(taken) != "q#|||1" || !slices.Equal(q.reasons, reasons) || !slices.Equal(q.notes.lettered, labels) {
			t.Errorf("Stata gives %s with %v and %v", show(taken), q.reasons, q.notes.lettered)
		}
	}
	if _, warnings := again(t, taken, SPSS, Options{}); !strings.Contains(warnings, ".a to .z") {
		t.Errorf("the letters are lost with the warnings %q", warnings)
	}

	filledIn := single("q", NewNumbers([]float64{8}).WithNotes(notes))
	if back, _ := again(t, filledIn, SPSS, Options{}); show(back) != "q#8" {
		t.Errorf("a value is declared missing: %s", show(back))
	}
}

func TestNamesAreMadeValid(t *testing.T) {
	long := strings.Repeat("é", 40)
	names := []string{
		"label(sex)", "label_sex", "a b", "A-B", "2nd", "in", "by", "q.1.", "_x", "?", "größe", long, long + "x",
	}
	for format, want := range map[Format]string{
		SPSS:  "label_sex_2 label_sex a_b A_B_2 v2nd in by_ q.1 v_x v größe " + long[:64] + " " + long[:62] + "_2",
		Stata: "label_sex_2 label_sex a_b A_B v2nd in_ by q_1 _x v größe " + long[:64] + " " + long[:60] + "_2",
		CSV:   strings.Join(names, " "),
	} {
		if got := strings.Join(format.Names(names), " "); got != want {
			t.Errorf("%s gives %s, want %s", format, got, want)
		}
	}
}

func TestWhatAFormatCannotHoldIsRefusedBeforeColumnsAreGenerated(t *testing.T) {
	never := &Generated{Names: []string{"r"}, Each: func(context.Context, func(int, []float64) error) error {
		t.Error("columns were generated")
		return nil
	}}
	for _, c := range []struct {
		format Format
		column *Column
		words  string
	}{
		{Workbook, NewNumbers(make([]float64, 1<<20)), "a workbook holds 1048575"},
		{Workbook, NewText([]string{strings.Repeat("😀", 1<<14)}), "more than 32767 characters"},
		{SPSS, NewText([]string{strings.Repeat("é", 1<<14)}), "more than 32767 bytes"},
		{SPSS, NewNumbers([]float64{math.Inf(-1)}), "infinite"},
		{Stata, NewNumbers([]float64{1e308}), "infinite"},
		{Stata, NewText([]string{"a\x00b"}), "zero byte"},
	} {
		options := WriteOptions{Format: c.format, Generated: never, TempDir: t.TempDir()}
		_, err := Write(t.Context(), &bytes.Buffer{}, single("x", c.column), options)
		if err == nil || !strings.Contains(err.Error(), c.words) {
			t.Errorf("%s gives %v, want %q", c.format, err, c.words)
		}
	}
}

func TestAWorkbookKeepsTextAndLongIDsAsText(t *testing.T) {
	frame := single("=A1", NewText([]string{"=1+1", "not in the file"}).Take([]int32{0})).
		With("id", NewNumbers([]float64{1234567890123456})).
		With("owner", NewBooleans([]float64{1}))
	book := must(excelize.OpenReader(strings.NewReader(written(t.Context(), frame, WriteOptions{Format: Workbook}))))
	for cell, want := range map[string]string{"A1": "=A1", "A2": "=1+1", "B2": "1234567890123456"} {
		kind := must(book.GetCellType("Data", cell))
		if got := must(book.GetCellValue("Data", cell)); got != want || kind != excelize.CellTypeSharedString {
			t.Errorf("%s is %q of type %d, want the text %q", cell, got, kind, want)
		}
	}
	if kind := must(book.GetCellType("Data", "C2")); kind != excelize.CellTypeBool || len(book.SharedStrings.SI) != 5 {
		t.Errorf("the boolean has the type %d, and the texts are %v", kind, book.SharedStrings.SI)
	}
}

// A stack may join a part whose 9 is a refusal to one in which a stage has since made 9 a value.
func TestAReasonIsNeverWrittenAsAValue(t *testing.T) {
	nan := math.NaN()
	for want, declared := range map[string][]raw.Range{
		"q#|9|8": {{Low: 8, High: 8}, {Low: 9, High: 9}},
		"q#|9|":  nil,
	} {
		column := NewNumbers([]float64{nan, 9, nan}).WithNotes(Notes{declared: declared})
		column.reasons = []raw.Reason{{Row: 0, Code: 9}, {Row: 2, Code: 8}}
		if back, _ := again(t, single("q", column), SPSS, Options{KeepDeclared: true}); show(back) != want {
			t.Errorf("SPSS gives %s, want %s", show(back), want)
		}
	}
}

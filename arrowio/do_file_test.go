package arrowio

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"svypipe/arrowio/internal/fixed"
	"svypipe/arrowio/internal/raw"
)

const (
	fourColumns = "dictionary {\nq1 :yesno %1f \"Voted\"\nq2 %1f\nQ3 %1f\nstr1 t %1s\n}"
	usualDoFile = "* it's a comment; label define yesno 1 Wrong\n" +
		"infile using \"`dict'\", using(`data') clear\n" +
		"label define yesno 1 \"Yes; // or so\" /* 3 Never */ ///\n 2 No .a Refused // 4 Nor\n" +
		"#delimit ;\n* label var q1\n Wrong;\ncapture la de often -9 `\"\"Don't\"\"'\n 1 Daily;\n" +
		"label define often 1 Weekly, modify;label var q2 \"How often?\";\n#delimit cr\n" +
		"label values q2 - q3 made often\nrecode q1 (2=0), gen(made)\n"
)

func TestADoFileLabelsAStataDictionary(t *testing.T) {
	read := func(doFile string) (*File, error) {
		dir := folderOf(t, map[string]string{"data": "121x\n", "dct": fourColumns, "do": doFile})
		options := Options{Dictionary: filepath.Join(dir, "dct"), Labels: filepath.Join(dir, "do")}
		return Read(t.Context(), filepath.Join(dir, "data"), options)
	}
	file := must(read(usualDoFile))
	for name, want := range map[string]string{
		"q1": "Voted [{1 Yes; // or so} {2 No}]",
		"q2": `How often? [{-9 "Don't"} {1 Weekly}]`,
		"Q3": ` [{-9 "Don't"} {1 Weekly}]`,
		"t":  " []",
	} {
		notes := file.Frame.Column(name).Notes()
		if got := fmt.Sprint(notes.Title, " ", notes.Labels); got != want {
			t.Errorf("%s has %s, want %s", name, got, want)
		}
	}
	if must(read(usualDoFile+"\n")).SHA256 == file.SHA256 {
		t.Error("the hash does not cover the do-file")
	}
	for doFile, words := range map[string]string{
		"label var q1 A\nreplace q2 = q2 / 10":      `line 2 of the do-file changes column "q2"`,
		"label var q1 A\nqui recode Q* (1=2) (2=1)": `changes column "Q3"`,
		"la var q1 A\nbys q1 (t):replace q2 = 1":    `changes column "q2"`,
		"la var q1 A\nqui: by q1: replace q2 = 1":   `changes column "q2"`,
		"la var q1 A\nif (1 == 1) replace q2 = 1":   `changes column "q2"`,
		"foreach v in q1 {\nreplace `v' = .\n}":     "line 2: the command changes columns that a macro names",
		"mvdecode q1 $items, mv(9)":                 "columns that a macro names",
		"la var q1 A\nkeep if q2 == 1":              "line 2: the command drops rows",
		"foreach v in q1 {\nlabel values `v' yesno": "line 2: the label command has a macro",
		"label define yesno 1 Yes indeed 2 No":      `found "indeed"`,
		"use survey, clear":                         "it has no label command",
	} {
		if _, err := read(doFile); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("%q gives %v, want %q", doFile, err, words)
		}
	}
}

func FuzzDoFile(f *testing.F) {
	f.Add(usualDoFile)
	f.Add("label drop _all\nlabel values q1\nmvdecode _all, mv(9)\nreplace t = \"\"\nlabel define a 1 \"\", replace")
	f.Fuzz(func(t *testing.T, doFile string) {
		layout := must(fixed.ParseDictionary(fourColumns))
		var file *File
		err := layout.AddLabels(strings.ToValidUTF8(doFile, ""))
		if err == nil {
			file, err = readContent(t.Context(), raw.Section([]byte("121x\n")), Options{layout: layout})
		}
		checkOutcome(t, file, err)
	})
}

package arrowio

import (
	"crypto/sha256"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"

	"svypipe/arrowio/internal/fixed"
	"svypipe/arrowio/internal/raw"
)

// laidOut returns the options for a dictionary's text.
func laidOut(dictionary string, options Options) Options {
	options.layout = must(fixed.ParseDictionary(dictionary))
	return options
}

// placed returns the options for columns named a, b and so on, with a first and a last position for each.
func placed(options Options, ends ...int) Options {
	options.layout = &fixed.Layout{}
	for i := 0; i < len(ends); i += 2 {
		must(0, options.layout.Add(fixed.Field{Name: string(rune('a' + i/2)), First: ends[i], Last: ends[i+1]}))
	}
	return options
}

func TestPositions(t *testing.T) {
	three := placed(Options{}, 1, 2, 3, 6, 7, 9)
	const lines, read = " 1Bern1.5\n22Genf -7\n", "a#1|22 b$Bern|Genf c#1.5|-7"
	checkReadings(t, []reading{
		{name: "fields touch", content: lines, options: three, want: read, detected: "format=fixed-width text"},
		{name: "CRLF", content: strings.ReplaceAll(lines, "\n", "\r\n") + "\x1a", options: three, want: read},
		{name: "CR", content: strings.ReplaceAll(lines, "\n", "\r"), options: three, want: read},
		{name: "byte order mark", content: "\ufeff" + lines, options: three, want: read},
		{name: "gzip", content: gzipped(lines), options: three, want: read},
		{name: "empty lines", content: "\n" + lines + "   \n\n", options: three, want: read},
		{name: "skip", content: "title\n" + lines, options: placed(skip(1), 1, 2), want: "a#1|22"},
		{name: "quotes are text", content: "\"a1\n\"b2\n", options: placed(Options{}, 3, 3), want: "a#1|2"},
		{name: "blank and absent", content: "  Bern  1\n 2\n", options: three, want: "a#|2 b$Bern| c#1|"},
		{name: "text without its padding", content: " 1Ulm\n 2Bern  1\n", options: three,
			want: "a#1|2 b$Ulm|Bern c#|1"},
		{name: "a number that is cut off", content: " 1Bern123\n 2Genf45\n", options: three,
			want: "a#1|2 b$Bern|Genf c#123|", warning: `line 2 ends within column "c", at 7-9`},
		{name: "past every line", content: "12\n34\n", options: placed(Options{}, 1, 2, 5, 6),
			want: "a#12|34 b#|", warning: "no line is longer than 2"},
		{name: "no line ends", content: "123456", options: placed(Options{}, 1, 2),
			want: "a#12", warning: "is one line"},
		{name: "decimal comma", content: "1,5\n2,5\n", options: placed(Options{Decimal: ","}, 1, 3), want: "a#1.5|2.5"},
		{name: "padded missing code", content: "007\n099\n", options: placed(Options{Missing: []string{"99"}}, 1, 3),
			want: "a$007|"},
		{name: "another format", content: fixture("survey.118.dta"),
			options: Options{Positions: []Position{{"a", 1, 2}}}, refusal: "positions does not apply"},
		{name: "delimiter", content: lines, options: placed(Options{Delimiter: ";"}, 1, 2),
			refusal: "delimiter does not apply, since the file is fixed-width text"},
	})
}

func TestPositionsCountBytesOrCharactersAsTheLinesShow(t *testing.T) {
	const (
		inCharacters, inBytes = "Zürich 12\nBern   34\n", "Zürich12\nBern   34\n"
		read                  = "a$Zürich|Bern b#12|34"
	)
	utf16 := must(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(inCharacters))
	positions, program := placed(Options{}, 1, 7, 8, 9), laidOut("input a $ 1-7 b 8-9;", Options{})
	for _, options := range []Options{positions, program} {
		checkReadings(t, []reading{
			{name: "characters", content: inCharacters, options: options, want: read, detected: "unit=characters"},
			{name: "bytes", content: inBytes, options: options, want: read, detected: "unit=bytes"},
			{name: "Windows-1252", content: "Z\xfcrich 12\nBern   34\n", options: options, want: read},
			{name: "UTF-16", content: utf16, options: options, want: read},
			{name: "trimmed", content: inBytes + "Ulm\n", options: options, want: "a$Zürich|Bern|Ulm b#12|34|"},
		})
	}
	checkReadings(t, []reading{
		{name: "Shift JIS", content: must(japanese.ShiftJIS.NewEncoder().String("東京 1\nNara 2\n")),
			options: placed(Options{Encoding: "shift_jis"}, 1, 5, 6, 6), want: "a$東京|Nara b#1|2"},
		{name: "no sign", content: "Zü\nBern   34\n", options: positions, want: "a$Zü|Bern b#|34",
			warning: "positions are taken to count characters"},
	})
}

func TestEveryDictionaryGivesTheSameTable(t *testing.T) {
	const data, read = "011  1234\n122    .5\n  1     .\n", "area#1|12| sex$1|2|1 w#12.34|0.5|"
	for name, dictionary := range map[string]string{
		"infile": `* by "us
			infile dictionary using "C:\data\a b.dat" {
			* it's a comment
			_column(1) byte area :areas %2f "Area of the 5" disk's {maker}"
			_column( 3 ) str1 sex %1s ` + "`\"Sex\"'" + `
			_col(4) double w %6.2f
			}`,
		"infile in turn": `dictionary { _lrecl(9) area %2g "a" sex %1S "b" _skip _skip(0) float w %5.2f }`,
		"SAS columns": `* don't mind this; DATA lib.x; INFILE 'a;b.dat' PAD LRECL=9;
			INPUT area 1 - 2 /* a; b */ sex $ 3 w 4-9 .2; LABEL w = "Weight; it's final"; RUN;`,
		"SAS informats":       "data x; infile raw; input @4 w 6.2 @1 area ?? F2. sex $CHAR1. @; run;",
		"SAS without a $":     "data x; length sex $ 1 area w 8; input area 1-2 sex 3 +1 w 5.2;",
		"SAS ATTRIB":          "data x; attrib sex length=$1 label='Sex' w length=8; input area 2. sex 3 w 4-9.2;",
		"SAS group":           "input (area sex w) (2. $1. +1 5.2);",
		"SAS with a new name": "data x; input area 2. sex $1. w 6.2; if w > 1 then heavy = 1; else heavy = 0; run;",
	} {
		t.Run(name, func(t *testing.T) {
			frame := load(t, data, laidOut(dictionary, Options{})).Frame
			names := []string{"area", "sex", "w"}
			columns := []*Column{frame.Column("area"), frame.Column("sex"), frame.Column("w")}
			if got := show(NewFrame(frame.Rows(), names, columns)); got != read {
				t.Errorf("got %s", got)
			}
		})
	}
}

func TestDictionaries(t *testing.T) {
	const twoLines, twoRead = "title\n1a\n 23\n4b\n\n\n\n", "x#1|4 t$a|b y#23|"
	plain := func(dictionary string) Options { return laidOut(dictionary, Options{}) }
	const changing = "data x; input a 1 w 2-3;\nif w > 0 then w = w / 100;"
	checkReadings(t, []reading{
		{name: "infix", content: "01ab1.5\n", want: "x#1 t$ab y#1.5", detected: "dictionary=Stata infix",
			options: plain("infix dictionary using a.raw {\n byte x 1-2\n str t 3 - 4 y 5-7\n}")},
		{name: "infile over two lines", content: twoLines, want: twoRead,
			options: plain("dictionary { _first(2) _lines(2) x %1f t %1s _line(2) _column(2) y %2f }")},
		{name: "_newline", content: twoLines, want: twoRead,
			options: plain("dictionary { _firstlineoffile(2) x %1f t %1s _newline y %3f }")},
		{name: "infix over two lines", content: twoLines, want: twoRead,
			options: plain("infix dictionary { 2 first 2 lines 1: x 1 str t 2 / y 2-3 }")},
		{name: "infix with a line for each", content: twoLines, want: twoRead,
			options: plain("infix dictionary { 2 firstlineoffile x 1:1 str t 1:2 y 2:2-3 }")},
		{name: "SAS over two lines", content: twoLines, want: twoRead,
			options: plain("infile f firstobs=2; input x 1 t $ 2 #2 y 2-3;")},
		{name: "a line that is not read", content: "1\n8\n2\n9\n", options: plain("input x 1 /;"), want: "x#1|2"},
		{name: "half a record", content: "1\n8\n2\n", options: plain("input x 1 / y 1;"),
			refusal: "ends 1 line into a record of 2"},
		{name: "numbered range", content: "1 2 3 45\n", want: "q08#1 q09#2 q10#3 a#4 b#5",
			options: plain("input (q08-q10) (1., +1) @7 (a b) (2*1.);")},
		{name: "implied decimals", content: "  -5\n 1E2\n1.25\n0007\n", options: plain("input x 4.1;"),
			want: "x#-0.5|10|1.25|0.7"},
		{name: "special missing values", content: ".A\n._\n .\n.z\n 1\n", options: plain("input x 2.;"),
			want: "x#||||1"},
		{name: "a point as text", content: "..\nab\n", options: plain("input x $1. y $char1.;"), want: "x$|a y$.|b"},
		{name: "a code for all columns", content: "9999\n 1 1\n", want: "x#|1 w#0.99|0.01",
			options: laidOut("input x 2. w 2.2;", Options{Missing: []string{"99"}})},
		{name: "a column's own code", content: "99\n 1\n", want: "w#|0.01",
			options: laidOut("input w 2.2;", Options{MissingByColumn: map[string][]string{"w": {"99"}}})},
		{name: "long ids", content: "90071992547409931\n90071992547409932\n", options: plain("input id 17.;"),
			want: "id$90071992547409931|90071992547409932"},
		{name: "types", content: "07\n08\n", options: laidOut("input x $2.;", typed("x", "number")), want: "x#7|8"},
		{name: "a word in a number", content: "12\n\nXX\n", options: plain("input x 2.;"),
			refusal: `line 3 holds "XX"`},
		{name: "two numbers in one field", content: "1 234\n", options: plain("input x 5.;"), refusal: `holds "1 234"`},
		{name: "another informat", content: "120\n", options: plain("input a 1 x ZD2.;"), refusal: `informat "ZD2."`},
		{name: "an unused informat", content: "12}\n", options: laidOut("input a 1 x ZD2.;", only("a")), want: "a#1"},
		{name: "a changed column", content: "150\n", options: plain(changing),
			refusal: `line 2 of the dictionary changes column "w"`},
		{name: "an unused changed column", content: "150\n", options: laidOut(changing, only("a")), want: "a#1"},
	})
}

func TestASASProgramGivesValueLabels(t *testing.T) {
	const program = `proc format library=library;
		value yesno (notsorted) 01 = "Yes" 2 = 'No, ' 'it''s not' -9, -8 = Refused 3-5 = "Some" . = "." other = "?";
		value $sex 'M' = 'Male' 'F' = 'Female' 'a' - 'z' = 'Small';
		run;
		data x; input q1 2. q2 2. sex $1. n 1.; format q1-q2 YESNO8. sex $sex. n 8.2; run;`
	frame := load(t, "01-9M1\n", laidOut(program, Options{})).Frame
	answers := []Label{{"1", "Yes"}, {"2", "No, it's not"}, {"-9", "Refused"}, {"-8", "Refused"}}
	for name, want := range map[string][]Label{
		"q1": answers, "q2": answers, "sex": {{"M", "Male"}, {"F", "Female"}}, "n": nil,
	} {
		if got := frame.Column(name).Notes().Labels; !slices.Equal(got, want) {
			t.Errorf("%s has the labels %v, want %v", name, got, want)
		}
	}
}

func TestADictionaryGivesTitles(t *testing.T) {
	const want = `The 5" disk's maker`
	for _, dictionary := range []string{
		"dictionary {\n a %1f \"The 5\" disk's maker\"\n b %1f\n}",
		"dictionary { b %1f \"Other\" a %1f `\"The 5\" disk's maker\"' }",
		`input a 1 b 2; label b = Other words A = 'The 5" disk''s maker';`,
		`attrib a length=3 label="The 5"" disk's maker"; input a 1 b 2;`,
	} {
		if got := load(t, "12\n", laidOut(dictionary, Options{})).Frame.Column("a").Notes().Title; got != want {
			t.Errorf("%q gives the title %q", dictionary, got)
		}
	}
}

func TestRefusedDictionaries(t *testing.T) {
	for dictionary, refusal := range map[string]string{
		"name,start,end\nage,1,3\n":                           "neither a Stata dictionary",
		"dictionary {}":                                       "lists no column",
		"dictionary {\n a %2f\n":                              "line 3: expected the name of a variable",
		"dictionary { int a \"Age\" }":                        "no format with a width",
		"dictionary { a %0f }":                                "positions count from 1",
		"dictionary { _column(0) a %1f }":                     "positions count from 1",
		"dictionary { _column(99999999) a %1f }":              "which are the limits",
		"dictionary { a %99999s }":                            "which are the limits",
		"dictionary { a %5.99f }":                             "implied decimals",
		"dictionary { _lines(99999) a %1f }":                  "at most 1000",
		"dictionary { _lines(1) _line(2) a %1f }":             "but line 2 is read",
		"dictionary { a %1f }\n1\n2\n":                        "the data follow the dictionary",
		"infix dictionary { a 2:1 b 2 }":                      "either of two lines",
		"infix dictionary { a 5-3 }":                          "from left to right",
		"input a b c;":                                        "neither columns nor an informat",
		"input a :$8.;":                                       "neither columns nor an informat",
		"input a 1 @@;":                                       "expected a whole number",
		"input @(n) a 1.;":                                    "expected a whole number",
		"input a N3PF.;":                                      "has no width",
		"input (a b) ();":                                     "has no width",
		"infile f dsd; input a 1;":                            "reads a delimited file",
		"infile f obs=5; input a 1;":                          "keeps only some rows",
		"input k $ 1 @; if k = 'H' then input a 2;":           "several INPUT statements",
		"input a 1; if a > 1;":                                `begins with "IF"`,
		"input a 1; if a > 1 then delete;":                    `begins with "DELETE"`,
		"input a 1; array all{*} a;":                          `begins with "ARRAY"`,
		"input (a1-a999999999) (1.);":                         "expand to more than",
		"input (a1-a200001) (1.);":                            "more than 200000 columns",
		"input (a-z) (1.);":                                   "no numbered range",
		"input (a1-a99999) (1. /* a long comment, */ +0 +0);": "expand to more than",
	} {
		if _, err := fixed.ParseDictionary(dictionary); err == nil || !strings.Contains(err.Error(), refusal) {
			t.Errorf("%q gives %v, want %q", dictionary, err, refusal)
		}
	}
}

func TestALongFixedWidthFileReadsAsItsCSV(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	var data, csv strings.Builder
	csv.WriteString("id,town,w\n")
	for id := range 30_000 {
		town, cents := []string{"Bern", "Zürich", "Ulm"}[random.IntN(3)], random.IntN(1e7)
		fmt.Fprintf(&data, "%05d%-6s%7d%s", id, town, cents, []string{"\n", "\r\n", "\r"}[random.IntN(3)])
		fmt.Fprintf(&csv, "%d,%s,%d.%02d\n", id, town, cents/100, cents%100)
	}
	got := load(t, data.String(), laidOut("input id 5. town $6. w 7.2;", Options{}))
	if show(got.Frame) != show(load(t, csv.String(), Options{}).Frame) || got.Warnings != nil {
		t.Errorf("the two differ, with the warnings %q", got.Warnings)
	}
}

func TestTheHashCoversTheDictionary(t *testing.T) {
	dir := t.TempDir()
	data, dictionary := filepath.Join(dir, "a.dat"), filepath.Join(dir, "a.sas")
	const program = "* Z\xfcrich;\r\ninput x 1-2;\r\n"
	must(0, os.WriteFile(data, []byte("12\n"), 0o600))
	must(0, os.WriteFile(dictionary, []byte(program), 0o600))
	file := must(Read(t.Context(), data, Options{Dictionary: dictionary}))
	list := fmt.Sprintf("%x  data\n%x  dictionary\n", sha256.Sum256([]byte("12\n")), sha256.Sum256([]byte(program)))
	if want := fmt.Sprintf("%x", sha256.Sum256([]byte(list))); file.SHA256 != want || show(file.Frame) != "x#12" {
		t.Errorf("got %s with the hash %s, want %s", show(file.Frame), file.SHA256, want)
	}
}

// fuzzDictionary reads some data by whatever layout a dictionary gives.
func fuzzDictionary(f *testing.F, seeds ...string) {
	for _, seed := range seeds {
		f.Add(seed, "011  1234\r\n12ü    .5\n\n  1")
	}
	f.Fuzz(func(t *testing.T, dictionary, data string) {
		var layout *fixed.Layout
		text, err := readProgram(t.Context(), raw.Section([]byte(dictionary)), "")
		if err == nil {
			layout, err = fixed.ParseDictionary(text)
		}
		if err != nil {
			checkOutcome(t, nil, err)
			return
		}
		file, err := readContent(t.Context(), raw.Section([]byte(data)), Options{layout: layout})
		checkOutcome(t, file, err)
	})
}

func FuzzStataInfile(f *testing.F) {
	fuzzDictionary(f, "* c\ninfile dictionary using a {\n_lines(2) _first(1) _column(1) byte a :l %2f \"A\"\n"+
		"_skip(1) str3 b %3s `\"B\"' _newline _line(2) w %6.2f\n}")
}

func FuzzStataInfix(f *testing.F) {
	fuzzDictionary(f, "infix dictionary using a {\n1 first 2 lines 1: int a 1-2 str b 3 / w 2:4-9\n}")
}

func FuzzSASProgram(f *testing.F) {
	fuzzDictionary(f, "/* c */ * d; proc format; value f 1, -2 = 'a' 'b' 3-4 = [x.]; value $g 'a' = b;\n"+
		"data x; infile f firstobs=1; length b $ 1; attrib a format=f.; input a 1-2 .1 b 3 @4 w ?? 6.2\n"+
		"#2 (q1-q3) (2*1. +1 $char1.) /; format b $g. q1-q2 f.; if a then z = 1; run;")
}

func FuzzPositions(f *testing.F) {
	f.Add(1, 2, 3, 6, "011  5%\r\n12ü    .5\n\n  1")
	f.Fuzz(func(t *testing.T, a, b, c, d int, data string) {
		options, _, err := Options{Positions: []Position{{"x", a, b}, {"y", c, d}}}.withLayout(t.Context())
		var file *File
		if err == nil {
			file, err = readContent(t.Context(), raw.Section([]byte(data)), options)
		}
		checkOutcome(t, file, err)
	})
}

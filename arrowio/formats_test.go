package arrowio

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"svypipe/arrowio/internal/raw"
)

// The survey.* fixtures hold the table SURVEY of testdata/make.py.
func TestEveryFormatHoldsTheSameSurvey(t *testing.T) {
	const survey = "id#1|2|3|4 weight#44.209999084472656|0||-1.5e-07 region$Zürich, Stadt||North|North answer#1|2|1| " +
		"day$2024-02-29|1959-12-31||1970-01-01 moment$2024-02-29T23:59:58||1960-01-01T00:00:00|1999-12-31T01:02:03"
	names := fixtures("survey.*")
	if len(names) < 25 {
		t.Fatalf("there are only the fixtures %v", names)
	}
	for _, name := range names {
		r := reading{want: survey + " note$" + strings.Repeat("abcdefg", 90) + "|x||x"}
		switch name {
		case "survey.114.dta", "survey.5.xpt": // these formats have no long strings
			r.want = survey
		case "survey.xlsx": // openpyxl writes 16 digits
			r.want = patched(r.want, "44.209999084472656", "44.20999908447266")
			r.options.Sheet = "data"
		}
		r.content = fixture(name)
		t.Run(name, r.check)
		r.content = gzipped(r.content)
		t.Run(name+".gz", r.check)
	}
}

func TestFormatsAreToldByContent(t *testing.T) {
	for name, want := range map[string]string{
		"survey.114.dta":            "Stata (format 114)",
		"survey.zsav":               "SPSS (zsav)",
		"survey.plain.sav":          "SPSS",
		"survey.5.xpt":              "SAS transport 5",
		"survey.8.xpt":              "SAS transport 8",
		"survey.64-char.sas7bdat":   "SAS data set (COMPRESS=CHAR)",
		"survey.32-binary.sas7bdat": "SAS data set (COMPRESS=BINARY)",
		"survey.xlsx":               "xlsx",
		"survey.none.parquet":       "Parquet",
		"survey.arrows":             "Arrow IPC stream",
		"survey.lz4.arrow":          "Arrow IPC file",
	} {
		path := filepath.Join(t.TempDir(), "data.csv")
		must(0, os.WriteFile(path, []byte(fixture(name)), 0o600))
		file := must(Read(t.Context(), path, only("id")))
		got := file.Detected[0]
		if got != (Detail{"format", want}) || show(file.Frame) != "id#1|2|3|4" || len(file.Names) < 6 {
			t.Errorf("%s is read as %v with %s of %v", name, got, show(file.Frame), file.Names)
		}
	}
	checkReadings(t, []reading{
		{name: "a column named as Parquet's mark", content: "PAR1,b\n1,2\n", want: "PAR1#1 b#2"},
		{name: "a column named as Arrow's mark", content: "ARROW1,b\n1,2\n", want: "ARROW1#1 b#2"},
	})
}

func TestLabelledColumnsHoldTheirCodes(t *testing.T) {
	for _, name := range fixtures("survey*.dta", "survey*sav") {
		got := load(t, fixture(name), Options{}).Frame.Column("answer").Notes().Labels
		if !slices.Equal(got, []Label{{"1", "Oui, très"}, {"2", "Non"}}) {
			t.Errorf("%s has the labels %v", name, got)
		}
	}
}

func TestKeysOnTypedFiles(t *testing.T) {
	const from1960, from1970 = "23435|-1||3653", "19782|-3654||0"
	for name, days := range map[string]string{
		"survey.118.dta": from1960, "survey.8.xpt": from1960, "survey.32.sas7bdat": from1960,
		"survey.none.parquet": from1970, "survey.arrows": from1970,
	} {
		content := fixture(name)
		options := only("id", "region", "day")
		options.Types = map[string]string{"id": "text", "day": "number"}
		options.Missing = []string{"2", "North"}
		checkReadings(t, []reading{
			{name: name, content: content, options: options, want: "id$1||3|4 region$Zürich, Stadt||| day#" + days},
			{name: name, content: content, options: typed("region", "number"), refusal: `row 1 holds "Zürich, Stadt"`},
			{name: name, content: content, options: skip(0), refusal: "skip does not apply"},
		})
	}
}

func TestEncodingsOfTypedFiles(t *testing.T) {
	latin := func(name string) string { return patched(fixture(name), "Zürich", "Z\xfcrich_") }
	declared := only("region")
	declared.Encoding = "windows-1252"
	const want = "region$Zürich_, Stadt||North|North"
	checkReadings(t, []reading{
		{name: "not declared", content: latin("survey.5.xpt"), options: only("region"),
			want: want, detected: "encoding=Windows-1252"},
		{name: "declared wrongly", content: latin("survey.plain.sav"), refusal: "not UTF-8 text; set encoding"},
		{name: "overridden", content: latin("survey.plain.sav"), options: declared, want: want},
		{name: "Parquet", content: latin("survey.delta.parquet"), refusal: "not UTF-8"},
	})
}

// The types.* fixtures hold the table `types` of testdata/make.py.
func TestColumnarTypes(t *testing.T) {
	const want = "grade$high||low huge$9007199254740993||-5 unsigned#4294967295|0| single#9.899999618530273|+Inf| " +
		"money#-1234.56||123456789012345680 truth?true||false " +
		"instant$1970-01-01T01:00:01.5+01:00||1970-01-01T00:59:59.999+01:00 " +
		"time$23:59:01||00:00:00 digits$007|12| nothing#||"
	flat := Options{Want: func(name string) bool { return name != "nested" }}
	declared := only("single", "digits")
	declared.Types = map[string]string{"digits": "number"}
	declared.Missing = []string{"9.9", "Inf"}
	for _, name := range []string{"types.parquet", "types.arrow"} {
		content := fixture(name)
		checkReadings(t, []reading{
			{name: name, content: content, refusal: `column "nested" holds lists or nested records`},
			{name: name, content: content, options: flat, want: want},
			{name: name, content: content, options: declared, want: "single#|| digits#7|12|"},
		})
		_, levels := load(t, content, flat).Frame.Column("grade").Codes()
		if !slices.Equal(levels, []string{"low", "mid", "high"}) {
			t.Errorf("%s has the levels %q", name, levels)
		}
	}
}

func TestWhatIsNotReadIsRefusedByName(t *testing.T) {
	transport := fixture("survey.5.xpt")
	dataSet := fixture("survey.32.sas7bdat")
	parquet := fixture("survey.none.parquet")
	const library, pageKind = 240, 1024 + 4096 + 16
	for refusal, content := range map[string]string{
		"old Excel workbook (.xls)": "\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1",
		"binary workbook (.xlsb)":   zipped(map[string]string{"xl/workbook.bin": ""}),
		"OpenDocument":              zipped(map[string]string{"content.xml": ""}),
		"zip archive but no":        zipped(map[string]string{"data.csv": clean}),
		"catalog of formats":        overwritten(dataSet, 15, "\x63"),
		"deleted or moved":          overwritten(dataSet, pageKind, "\x80"),
		"encoding number 250":       overwritten(dataSet, 70, "\xfa"),
		"CPORT":                     "**COMPRESSED** **COMPRESSED**",
		"several data sets":         transport + transport[library:],
		"format 110, from before":   overwritten(fixture("survey.114.dta"), 0, "\x6e"),
		"format 120":                patched(fixture("survey.118.dta"), "118", "120"),
		"SPSS compression 7":        overwritten(fixture("survey.plain.sav"), 72, "\x07"),
		"SPSS portable":             "ASCII SPSS PORT FILE",
		"with a password":           "\x1c\x00\x00\x00\x00\x00\x00\x00ENCRYPTEDSAV",
		"Parquet file is encrypted": parquet[:len(parquet)-1] + "E",
		"is encrypted, which":       fixture("encrypted.footer"),
		"without encryption":        fixture("encrypted.columns"),
		"Arrow stream in the old":   fixture("old.stream"),
		"an R file":                 gzipped("X\n\x00\x00\x00\x03"),
		"compressed with xz":        "\xfd7zXZ\x00",
		"Git LFS pointer":           "version https://git-lfs.github.com/spec/v1\n",
		"web page":                  "\n<!DOCTYPE html><html>",
		"JSON":                      `[ {"a": 1} ]`,
	} {
		t.Run(refusal, reading{content: content, refusal: refusal}.check)
	}
}

// A transport file does not count its rows, so one that is cut after a whole record may look sound.
func TestACutFileNeverLosesRowsSilently(t *testing.T) {
	for _, name := range fixtures("survey.*") {
		content := fixture(name)
		whole := show(load(t, content, Options{}).Frame)
		for size := 100; size < len(content); size += 37 {
			file, err := readContent(t.Context(), raw.Section([]byte(content[:size])), Options{})
			checkOutcome(t, file, err)
			if err == nil && show(file.Frame) != whole && (!strings.HasSuffix(name, ".xpt") || size%80 != 0) {
				t.Errorf("%s cut to %d bytes is read as %s", name, size, show(file.Frame))
			}
		}
	}
}

func TestReadHashesTheStoredBytes(t *testing.T) {
	dir := t.TempDir()
	path := filepath.Join(dir, "abc")
	must(0, os.WriteFile(path, []byte("abc"), 0o600))
	const want = "ba7816bf8f01cfea414140de5dae2223b00361a396177a9cb410ff61f20015ad" // FIPS 180-2, B.1
	if got := must(Read(t.Context(), path, Options{})).SHA256; got != want {
		t.Errorf("the hash is %s", got)
	}
	if _, err := Read(t.Context(), dir, Options{}); err == nil || !strings.Contains(err.Error(), "is no Parquet") {
		t.Errorf("a folder gives %v", err)
	}
	changing := Options{Want: func(string) bool { return os.WriteFile(path, []byte("abc\n1\n"), 0o600) == nil }}
	_, err := Read(t.Context(), path, changing)
	if err == nil || !strings.Contains(err.Error(), "changed while it was being read") {
		t.Errorf("a file that changes gives %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Read(ctx, path, Options{}); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled read gives %v", err)
	}
}

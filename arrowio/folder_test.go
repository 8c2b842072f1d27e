package arrowio

import (
	"crypto/sha256"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// folderOf writes files by their paths.
func folderOf(t *testing.T, files map[string]string) string {
	dir := t.TempDir()
	for path, content := range files {
		path = filepath.Join(dir, filepath.FromSlash(path))
		must(0, os.MkdirAll(filepath.Dir(path), 0o700))
		must(0, os.WriteFile(path, []byte(content), 0o600))
	}
	return dir
}

func TestFolders(t *testing.T) {
	type files = map[string]string
	part := func(csv string) string { return string(parquetBytes(t, load(t, csv, Options{}).Frame)) }
	one, two := part("y\n1\n"), part("y\n2\n3\n")
	for _, c := range []struct {
		name          string
		files         files
		options       Options
		want, refusal string
	}{
		{name: "markers", want: "y#1|2|3",
			files: files{"a": one, "b/c.parquet": two, "_SUCCESS": "", ".a.crc": "x", "_temporary/d": one}},
		{name: "keys", files: files{"year=2023/town=A%2FB+%C3%BC/p": one, "year=2024/town=100%/p": two},
			want: "y#1|2|3 year#2023|2024|2024 town$A/B+ü|100%|100%"},
		{name: "codes", files: files{"area=01/p": one, "area=10/p": two}, want: "y#1|2|3 area$01|10|10"},
		{name: "missing key", files: files{"k=1/p": one, "k=__HIVE_DEFAULT_PARTITION__/p": two}, want: "y#1|2|3 k#1||"},
		{name: "key with an underscore", files: files{"_STATE=6/p": one}, want: "y#1 _STATE#6"},
		{name: "key's type", files: files{"k=1/p": one}, options: typed("k", "text"), want: "y#1 k$1"},
		{name: "only the key", files: files{"k=a/p": one, "k=b/p": two}, options: only("k"), want: "k$a|b|b"},
		{name: "key in the parts too", files: files{"y=1/p": one}, want: "y#1"},
		{name: "columns in another order", files: files{"a": part("x,t\n1,u\n"), "b": part("t,x\nv,2\nu,3\n")},
			want: "x#1|2|3 t$u|v|u"},
		{name: "a part without values", want: "t$|u|", options: only("t"),
			files: files{"a": part("x,t\n1,\n"), "b": part("x,t\n1,u\n"), "c": part("x,t\n1,\n")}},
		{name: "long ids in one part", want: "y$1|90071992547409931|2|3",
			files: files{"a": one, "b": part("y\n90071992547409931\n"), "c": two}},
		{name: "two types", files: files{"a": one, "b": part("y\nu\n")}, refusal: `b: column "y" has another type`},
		{name: "two types as text", files: files{"a": one, "b": part("y\nu\n")}, options: typed("y", "text"),
			want: "y$1|u"},
		{name: "a column is lacking", files: files{"a": part("x,y\n1,2\n"), "b": one}, refusal: `lacks the column "x"`},
		{name: "an unused one", files: files{"a": part("x,y\n1,2\n"), "b": one}, options: only("y"), want: "y#2|1"},
		{name: "other keys", files: files{"all": one, "k=1/p": one}, refusal: "k=1/p: its name=value folders"},
		{name: "another format", files: files{"a": one, "b.csv": clean}, refusal: "b.csv: this is no Parquet file"},
		{name: "a part cut short", files: files{"a": one, "b": one[:len(one)-9]}, refusal: "b: the file is damaged"},
		{name: "Delta Lake", files: files{"a": one, "_delta_log/0.json": "{}"}, refusal: "Delta Lake"},
		{name: "empty", files: files{"_SUCCESS": ""}, refusal: "without any Parquet file"},
		{name: "too deep", files: files{strings.Repeat("d/", 25) + "p": one}, refusal: "20 levels"},
		{name: "sheet", files: files{"a": one}, options: Options{Sheet: "x"}, refusal: "sheet does not apply"},
	} {
		t.Run(c.name, func(t *testing.T) {
			file, err := Read(t.Context(), folderOf(t, c.files), c.options)
			reading{want: c.want, refusal: c.refusal}.compare(t, file, err)
		})
	}
}

func TestAFolderKeepsTheOrderOfACategory(t *testing.T) {
	content := fixture("types.parquet")
	parts := must(Read(t.Context(), folderOf(t, map[string]string{"a": content, "b": content}), only("grade")))
	want := []string{"low", "mid", "high"}
	if _, got := parts.Frame.Column("grade").Codes(); fmt.Sprint(got) != fmt.Sprint(want) {
		t.Errorf("the levels are %v, want %v", got, want)
	}
}

func TestAFoldersHashCoversItsPartsAndTheirPaths(t *testing.T) {
	part := parquetBytes(t, NewFrame(1, nil, nil).With("y", NewNumbers([]float64{math.Pi})))
	dir := folderOf(t, map[string]string{"k=1/p": string(part), "k=2/p": string(part), "_SUCCESS": "now"})
	list := fmt.Sprintf("%x  k=1/p\n%[1]x  k=2/p\n", sha256.Sum256(part))
	want := fmt.Sprintf("%x", sha256.Sum256([]byte(list)))
	if got := must(Read(t.Context(), dir, Options{})).SHA256; got != want {
		t.Errorf("the hash is %s, want %s", got, want)
	}
}

// FuzzFolder changes the names of two parts' folders, and the content of the second part.
func FuzzFolder(f *testing.F) {
	f.Add("year=2023", "year=%32x%", []byte(fixture("survey.none.parquet")))
	f.Add("k=__HIVE_DEFAULT_PARTITION__", "k=1,5", []byte(fixture("sorted.parquet")))
	first := fixture("survey.none.parquet")
	f.Fuzz(func(t *testing.T, one, other string, second []byte) {
		dir := t.TempDir()
		contents := [][]byte{[]byte(first), second}
		for i, name := range []string{one, other} {
			if !filepath.IsLocal(name) || os.MkdirAll(filepath.Join(dir, name), 0o700) != nil ||
				os.WriteFile(filepath.Join(dir, name, fmt.Sprint(i)), contents[i], 0o600) != nil {
				t.Skip("the system allows no such name")
			}
		}
		file, err := Read(t.Context(), dir, Options{})
		checkOutcome(t, file, err)
	})
}

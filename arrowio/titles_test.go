package arrowio

import (
	"bytes"
	"encoding/base64"
	"testing"

	"github.com/apache/arrow/go/v17/arrow"
	"github.com/apache/arrow/go/v17/arrow/ipc"
	"github.com/apache/arrow/go/v17/parquet/file"
	"github.com/apache/arrow/go/v17/parquet/metadata"
)

// titles are the variable labels that testdata/make.R writes.
var titles = map[string]string{
	"id": "", "q1": "Êtes-vous satisfait de la façon dont le pays est gouverné ?", "town": "Town",
}

// titledColumnar has Apache's library write the titles to an Arrow stream and a Parquet file.
func titledColumnar() (stream, parquet string) {
	names := []string{"id", "q1", "town"}
	var fields []arrow.Field
	frame := NewFrame(0, nil, nil)
	for _, name := range names {
		notes := arrow.NewMetadata([]string{"note", "label"}, []string{"x", titles[name]})
		fields = append(fields, arrow.Field{Name: name, Type: arrow.PrimitiveTypes.Float64, Metadata: notes})
		frame = frame.With(name, NewNumbers(nil))
	}
	var out bytes.Buffer
	must(0, ipc.NewWriter(&out, ipc.WithSchema(arrow.NewSchema(fields, nil))).Close())
	stream = out.String()

	out.Reset()
	saved := metadata.NewKeyValueMetadata()
	must(0, saved.Append("ARROW:schema", base64.StdEncoding.EncodeToString([]byte(stream))))
	root := must(parquetSchema(&sheet{frame: frame, names: names}))
	must(0, file.NewParquetWriter(&out, root, file.WithWriteMetadata(saved)).Close())
	return stream, out.String()
}

func TestVariableLabelsBecomeTitles(t *testing.T) {
	files := map[string]string{}
	for _, name := range []string{"titled.sav", "titled.dta", "titled.xpt", "titled.sas7bdat"} {
		files[name] = fixture(name)
	}
	files["Arrow"], files["Parquet"] = titledColumnar()
	for name, content := range files {
		frame := load(t, content, Options{}).Frame
		for column, want := range titles {
			if got := frame.Column(column).Notes().Title; got != want {
				t.Errorf("%s gives %s the title %q, want %q", name, column, got, want)
			}
		}
	}
	wronglyEncoded := patched(fixture("titled.sav"), "Town", "T\xf6wn")
	if got := load(t, wronglyEncoded, Options{}).Frame.Column("town").Notes().Title; got != "T\ufffdwn" {
		t.Errorf("a title in the wrong encoding is %q", got)
	}
}

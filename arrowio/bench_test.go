package arrowio

import (
	"bytes"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"testing"

	"github.com/apache/arrow/go/v17/parquet"
	"github.com/apache/arrow/go/v17/parquet/compress"
)

// surveyCSV writes a sample with 26 columns of ids, codes, measurements and outcomes, repeated across if asked.
func surveyCSV(b *testing.B, rows, repeats int) string {
	random := rand.New(rand.NewPCG(1, 2))
	var text bytes.Buffer
	for column := range 26 * repeats {
		fmt.Fprintf(&text, "v%d,", column)
	}
	for row := range rows {
		text.Bytes()[text.Len()-1] = '\n'
		for range repeats {
			responded := random.Float64() < 0.7
			fmt.Fprintf(&text, "%d,%d,%d,%.3f,%d,",
				row+1, 1+random.IntN(100), 1+random.IntN(20), 50+100*random.Float64(), random.IntN(2))
			for _, levels := range []int{5, 11, 50, 40, 20, 10} {
				fmt.Fprintf(&text, "c%02d,", random.IntN(levels))
			}
			for range 5 {
				fmt.Fprintf(&text, "%.3f,", random.NormFloat64())
			}
			for range 10 {
				if responded {
					fmt.Fprintf(&text, "%.2f", 50+8*random.NormFloat64())
				}
				text.WriteByte(',')
			}
		}
	}
	text.Bytes()[text.Len()-1] = '\n'
	path := filepath.Join(b.TempDir(), "sample.csv")
	if err := os.WriteFile(path, text.Bytes(), 0o600); err != nil {
		b.Fatal(err)
	}
	b.SetBytes(int64(text.Len()))
	return path
}

func benchmarkRead(b *testing.B, path string, options Options) {
	b.ReportAllocs()
	for b.Loop() {
		if _, err := Read(b.Context(), path, options); err != nil {
			b.Fatal(err)
		}
	}
}

func BenchmarkReadCSV(b *testing.B) { benchmarkRead(b, surveyCSV(b, 100_000, 1), Options{}) }

func BenchmarkReadWideCSV(b *testing.B) {
	benchmarkRead(b, surveyCSV(b, 10_000, 40), only("v0", "v3", "v500"))
}

func BenchmarkReadParquet(b *testing.B) {
	path := filepath.Join(b.TempDir(), "sample.parquet")
	content := writtenByApache(someNumbers(1_000_000), parquet.WithCompression(compress.Codecs.Snappy))
	must(0, os.WriteFile(path, []byte(content), 0o600))
	benchmarkRead(b, path, Options{})
}

func BenchmarkWrite(b *testing.B) {
	const rows = 100_000
	random := rand.New(rand.NewPCG(1, 2))
	frame := NewFrame(rows, nil, nil)
	for _, name := range []string{"id", "weight_in", "factor", "weight"} {
		values := make([]float64, rows)
		for row := range values {
			values[row] = 100 * random.Float64()
			if name == "id" {
				values[row] = float64(row + 1)
			}
		}
		frame = frame.With(name, NewNumbers(values))
	}
	for _, format := range []Format{CSV, Parquet, Arrow} {
		b.Run(string(format), func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if _, err := Write(b.Context(), io.Discard, frame, WriteOptions{Format: format}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func BenchmarkReadWideWorkbook(b *testing.B) {
	path := filepath.Join(b.TempDir(), "sample.xlsx")
	frame := must(Read(b.Context(), surveyCSV(b, 5000, 40), Options{})).Frame
	must(0, os.WriteFile(path, []byte(written(b.Context(), frame, WriteOptions{Format: Workbook})), 0o600))
	benchmarkRead(b, path, only("v0", "v3", "v500"))
}

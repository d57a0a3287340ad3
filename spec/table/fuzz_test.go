package table

import (
	"math"
	"strings"
	"testing"
	"unicode/utf8"
)

func checkLoad(t *testing.T, file File, options Options) {
	t.Helper()
	table, err := Load(t.Context(), file, options)
	if err != nil {
		if !strings.HasPrefix(err.Error(), file.Name) {
			t.Errorf("the file is not named: %v", err)
		}
		return
	}
	line := 0
	for _, row := range table.Rows {
		if len(row.Cells) != len(table.Columns) || row.Line < line {
			t.Fatalf("after line %d, for %d columns: %+v", line, len(table.Columns), row)
		}
		line = row.Line
		for _, cell := range row.Cells {
			if math.IsNaN(cell.Number) || !utf8.ValidString(cell.Text) || (cell.Kind == Empty) != (cell.Text == "") {
				t.Errorf("got %+v", cell)
			}
		}
	}
}

func FuzzLoad(f *testing.F) {
	for _, cases := range []map[string]reading{readings, refusals} {
		for _, c := range cases {
			if len(c.content) < 1000 {
				f.Add(c.content, c.options.Separator, c.options.HeaderLine)
			}
		}
	}
	f.Add("0€\n", "\xac", "")
	f.Add("#a b\n#1 2\n", " ", "1")
	f.Fuzz(func(t *testing.T, content, separator, headerLine string) {
		checkLoad(t, save(t, content), Options{Separator: separator, HeaderLine: headerLine})
	})
}

func FuzzWorkbook(f *testing.F) {
	f.Add(bareRows, "")
	f.Add(`<row r="2"><c r="B2" s="1"><v>45352.5</v></c><c s="0"><f>A1</f></c></row>`,
		`<numFmt numFmtId="164" formatCode="[h]:mm"/><cellXfs><xf numFmtId="9"/><xf numFmtId="164"/></cellXfs>`)
	f.Fuzz(func(t *testing.T, rows, styles string) {
		checkLoad(t, zipped(t, rows, styles), Options{})
	})
}

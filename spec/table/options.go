// Package table reads tables as people save them. It serves csv() and traces alike.
package table

// File is a file that a model names.
type File struct {
	Path string // to open
	Name string // as the model spells it; the only form that messages and results may show
}

// Options settle what a file leaves ambiguous. Each field is the attribute of the same name in a
// trace block, or the key in the second argument of csv(). An empty field is detected.
type Options struct {
	Encoding  string // encoding: "windows-1250", "utf-16le", …
	Separator string // separator: one character; " " for runs of blanks
	Decimal   string // decimal: "." or ","
	DateOrder string // date_order: "dmy" or "mdy"
	Sheet     string // sheet: the name of a worksheet
}

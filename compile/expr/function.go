package expr

import (
	"math"
	"slices"
	"strings"

	"github.com/kendall-queueing/kendall/internal/document"
)

// Function is one entry of the function table, which also generates the reference docs.
type Function struct {
	// Signature shows a call with its parameters. One in brackets is optional, and one that ends in … repeats.
	// It is generated for people to read, and nothing depends on its text.
	Signature string
	Meaning   string

	signature signature
	// A function has one of these two. run gets the values of the arguments; runLazy evaluates them itself.
	run     func(c *call) (Value, error)
	runLazy func(s *Scope, args []Func) (Value, error)
}

// Family is a group of functions that the reference lists together.
type Family struct {
	Title     string
	Functions []Function
}

// Families is the function table.
var Families = []Family{
	{"Distributions", distributionFunctions},
	{"Processes and series", processFunctions},
	{"Steps of a system", stepFunctions},
	{"Questions to distributions, processes and lists", questionFunctions},
	{"Numbers", numberFunctions},
	{"Lists and objects", collectionFunctions},
	{"Text", textFunctions},
	{"Files and errors", []Function{
		define(signatureOf("csv", "file").optional("options"), "a table as a list of objects; the options are those of a `trace` block", readTable),
		define(signatureOf("file", "path"), "the text of a file; the path is relative to the .hcl file", readFile),
		define(signatureOf("jsondecode", "text"), "the value that JSON text holds", decoding(document.ParseJSON)),
		define(signatureOf("yamldecode", "text"), "the value that YAML text holds", decoding(document.ParseYAML)),
		define(signatureOf("jsonencode", "value"), "as JSON text, with sorted keys; numbers are in base units", encodeJSON),
		define(signatureOf("prometheus_histogram", "file", "name"), "a distribution from Prometheus's text format or a query's JSON; the name may have conditions on labels", prometheusHistogram),
		defineLazy(signatureOf("try").repeated("expressions"), "the first expression that has no error", try),
		defineLazy(signatureOf("can", "expression"), "whether the expression has no error", can),
	}},
}

// Name gives the word that calls the function.
func (f *Function) Name() string { return f.signature.name }

func define(s signature, meaning string, run func(*call) (Value, error)) Function {
	return Function{Signature: s.String(), Meaning: meaning, signature: s, run: run}
}

func defineLazy(s signature, meaning string, run func(*Scope, []Func) (Value, error)) Function {
	return Function{Signature: s.String(), Meaning: meaning, signature: s, runLazy: run}
}

// findFunction gives the function of that name, or nil.
func findFunction(name string) *Function {
	for _, family := range Families {
		for i := range family.Functions {
			if f := &family.Functions[i]; f.signature.name == name {
				return f
			}
		}
	}
	return nil
}

// IsConstructor says whether the function of that name makes a distribution or a process, from its arguments alone.
func IsConstructor(name string) bool {
	named := func(f Function) bool { return f.signature.name == name }
	return slices.ContainsFunc(distributionFunctions, named) || slices.ContainsFunc(processFunctions, named)
}

func functionNames() []string {
	var names []string
	for _, family := range Families {
		for _, f := range family.Functions {
			names = append(names, f.signature.name)
		}
	}
	return names
}

// signature is a function's name and parameters. Build one as in signatureOf("log", "x").optional("base").
type signature struct {
	name       string
	parameters []parameter
	// oneUnit says that the arguments with a unit share it, and that a result with a unit has it too.
	oneUnit bool
	// pointwise says that the function takes schedules in place of numbers, and then gives one.
	pointwise bool
	// summary says that the function sums up a list, and passes over its Absent items.
	summary bool
}

type parameter struct {
	name     string
	optional bool // it may be left out
	repeated bool // it may be given several times
}

// signatureOf starts a signature with its leading required parameters.
func signatureOf(name string, required ...string) signature {
	s := signature{name: name}
	for _, parameter := range required {
		s = s.required(parameter)
	}
	return s
}

func (s signature) inOneUnit() signature {
	s.oneUnit = true
	return s
}

func (s signature) pointByPoint() signature {
	s.pointwise = true
	return s
}

func (s signature) ofList() signature {
	s.summary = true
	return s
}

func (s signature) required(name string) signature { return s.with(parameter{name: name}) }

func (s signature) optional(name string) signature {
	return s.with(parameter{name: name, optional: true})
}

// repeated adds a parameter that takes one or more arguments.
func (s signature) repeated(name string) signature {
	return s.with(parameter{name: name, repeated: true})
}

// optionalRepeated adds a parameter that takes any number of arguments.
func (s signature) optionalRepeated(name string) signature {
	return s.with(parameter{name: name, optional: true, repeated: true})
}

func (s signature) with(p parameter) signature {
	s.parameters = append(slices.Clip(s.parameters), p)
	return s
}

// accepts says whether a call may have n arguments.
func (s signature) accepts(n int) bool {
	least, most := 0, len(s.parameters)
	for _, p := range s.parameters {
		if !p.optional {
			least++
		}
		if p.repeated {
			most = math.MaxInt
		}
	}
	return least <= n && n <= most
}

// String writes the signature as the reference shows it.
func (s signature) String() string {
	var names []string
	for _, p := range s.parameters {
		name := p.name
		if p.repeated {
			name += "…"
		}
		if p.optional {
			name = "[" + name + "]"
		}
		names = append(names, name)
	}
	return s.name + "(" + strings.Join(names, ", ") + ")"
}

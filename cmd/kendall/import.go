package main

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"os"

	"github.com/spf13/cobra"

	"github.com/kendall-queueing/kendall/spec/jmt"
	"github.com/kendall-queueing/kendall/spec/lqn"
	"github.com/kendall-queueing/kendall/spec/pnml"
	"github.com/kendall-queueing/kendall/spec/spans"
	"github.com/kendall-queueing/kendall/spec/text"
)

// importer translates another tool's file into a model.
type importer func(path string) ([]byte, error)

var importers = map[string]importer{
	".jmva": jmt.Import, ".jsimg": jmt.Import, ".jsimw": jmt.Import, ".pnml": pnml.Import, ".xml": importXML,
	".lqnx": lqn.Import, ".lqxo": lqn.Import,
}

// importXML reads a file that ends in .xml, as PIPE's nets and older layered models do.
func importXML(path string) ([]byte, error) {
	if bytes.Contains(headOf(path), []byte("<lqn-model")) {
		return lqn.Import(path)
	}
	return pnml.Import(path)
}

// headOf gives the start of a file's text, or as much as can be read. The importer reports why a file cannot be.
func headOf(path string) []byte {
	const length = 1 << 16
	file, err := text.Open(path, math.MaxInt32)
	if err != nil {
		return nil
	}
	defer file.Close()
	content, err := file.Text("")
	if err != nil {
		return nil
	}
	head, _ := io.ReadAll(io.LimitReader(content, length))
	return head
}

// importerFor picks an importer by a file's name, or gives nil. A folder can only hold spans.
func importerFor(path string) importer {
	if info, err := os.Stat(path); err == nil && info.IsDir() || spans.Named(path) {
		return spans.Import
	}
	return importers[text.Extension(path)]
}

func importCommand() *cobra.Command {
	return &cobra.Command{
		Use:               "import PATH",
		Short:             "Print a model translated from spans (OTLP, Jaeger, Zipkin), JMT, LQNS or PNML",
		Example:           "  kendall import traces/ > shop.hcl\n  kendall import shop.jsimg > shop.hcl",
		Args:              cobra.ExactArgs(1),
		ValidArgsFunction: cobra.FixedCompletions([]string{"json", "jsonl", "ndjson", "jmva", "jsimg", "jsimw", "lqnx", "lqxo", "pnml", "gz", "zst"}, cobra.ShellCompDirectiveFilterFileExt),
		RunE: func(c *cobra.Command, args []string) error {
			translate := importerFor(args[0])
			if translate == nil {
				return fmt.Errorf("cannot tell the format of %s; its name must end in .jmva, .jsimg, .lqnx or .pnml, or for spans in .json or .jsonl", args[0])
			}
			return printWhenDone(c.Context(), func(w io.Writer) error {
				model, err := translate(args[0])
				if err == nil {
					_, err = w.Write(model)
				}
				return err
			})
		},
	}
}

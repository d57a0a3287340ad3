package engine_test

import (
	"context"
	"fmt"
	"log"

	"github.com/kendall-queueing/kendall/compile"
	"github.com/kendall-queueing/kendall/engine"
	"github.com/kendall-queueing/kendall/spec"
)

// A program loads a model, sets a variable, runs it and reads the results.
// report.Write would then write them as a results folder.
func Example() {
	model, err := spec.Load("../examples/help-desk")
	if err != nil {
		log.Fatal(err)
	}
	graph := compile.Compile(model, compile.Options{Vars: []string{"agents=9"}})
	run, err := engine.Run(context.Background(), graph, engine.Options{})
	if err != nil {
		log.Fatal(err)
	}
	if wait, ok := run.Value("queue.desk.wait_mean"); ok {
		fmt.Printf("mean wait %.3f %s, %s\n", wait.Number, wait.Dim.Base(), wait.Method)
	}
	for _, check := range run.Checks {
		fmt.Println(check.Name, check.Passed)
	}
	if err := run.Close(); err != nil {
		log.Fatal(err)
	}
	// Output:
	// mean wait 1.228 s, exact Erlang C
	// answer_time true
}

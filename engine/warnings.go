package engine

import (
	"slices"

	"github.com/kendall-queueing/kendall/compile"
	"github.com/kendall-queueing/kendall/engine/result"
)

func warningsOf(address string, texts ...string) (warnings []result.Warning) {
	for i, text := range texts {
		if text != "" && !slices.Contains(texts[:i], text) {
			warnings = append(warnings, result.Warning{Address: address, Text: text})
		}
	}
	return warnings
}

// warningsOf lists the warnings of a task of the root frame, as far as it has been evaluated.
func (f *frame) warningsOf(task int, t *compile.Task) (warnings []result.Warning) {
	s := &f.slots[task]
	if !s.done.Load() || s.err != nil || !t.Solves() {
		return nil
	}
	switch record := s.value.Record().(type) {
	case *sweepTable:
		return record.warnings
	case *found:
		return warningsOf(t.Address, record.warnings(false)...)
	case *outline:
		if record.design != nil {
			return warningsOf(t.Address, record.design.Warnings...)
		}
	}
	for _, in := range instancesOf(s.value) {
		warnings = append(warnings, warningsOf(in.address, in.warnings(false)...)...)
	}
	return warnings
}

// eachWarning visits the warnings of the blocks that a point has evaluated for itself.
func (f *frame) eachWarning(visit func(address, text string)) {
	for i := f.layout.preset; i < len(f.slots); i++ {
		s, t := &f.slots[i], f.run.graph.Tasks[f.layout.tasks[i]]
		if !t.Solves() || !s.done.Load() || s.err != nil {
			continue
		}
		switch record := s.value.Record().(type) {
		case *instance:
			record.eachWarning(visit)
		case *family:
			for _, in := range record.instances {
				in.eachWarning(visit)
			}
		case *found:
			for _, text := range record.warnings(true) {
				visit(t.Address, text)
			}
		case *sweepTable:
			for _, warning := range record.warnings {
				visit(t.Address, warning.Text)
			}
		}
	}
}

func (in *instance) eachWarning(visit func(address, text string)) {
	for _, text := range in.warnings(true) {
		visit(in.address, text)
	}
	if _, warning := in.againstReplay(); warning != "" {
		visit(in.address, warning)
	}
}

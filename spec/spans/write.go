package spans

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"github.com/hashicorp/hcl/v2/hclwrite"

	"github.com/kendall-queueing/kendall/internal/words"
	"github.com/kendall-queueing/kendall/spec/internal/quote"
	"github.com/kendall-queueing/kendall/spec/internal/steptext"
)

// limitsAdvice says what the reader must add before the model can predict another load.
const limitsAdvice = `#
# Spans do not show limits, so no request waits in this model, whatever the rate. To predict another load, give each service
#   replicas, and threads (the requests that one replica handles at once);
#   cores, and then turn each work that only waits, as for a disk, into a delay;
#   a pool, with hold(pool, step) around the calls that share a connection pool;
#   timeout and attempts, on the calls that have them.
# The times include whatever waiting there was, so record at a light load.
`

func (s *system) write(source string, d doubts) []byte {
	var b bytes.Buffer
	s.writeHeader(&b, source)
	d.write(&b)
	b.WriteString(limitsAdvice)
	s.writeRate(&b)
	entry := s.writeEntries(&b)
	fmt.Fprintf(&b, "\nsystem \"model\" {\nclient \"traffic\" {\narrival = poisson(var.rate)\nsteps = [%s]\n}\n", entry)
	for _, v := range s.services {
		v.write(&b)
	}
	b.WriteString("}\n")
	return hclwrite.Format(b.Bytes())
}

func (s *system) writeHeader(b *bytes.Buffer, source string) {
	fmt.Fprintf(b, "# Imported from %s: %s of %s.\n", quote.String(source), words.Count(s.spans, "span"), words.Count(len(s.top), "request"))
	succeeded := slices.DeleteFunc(slices.Clone(s.top), func(q *request) bool { return q.failed })
	if len(succeeded) > 0 {
		fmt.Fprintf(b, "# Measured, to compare with system.model.client.traffic: %s", latencies(succeeded))
		if failures := len(s.top) - len(succeeded); failures > 0 {
			fmt.Fprintf(b, "; %s%% errors", number(100*float64(failures)/float64(len(s.top))))
		}
		b.WriteString(".\n")
	}
	if s.adopted > 0 {
		fmt.Fprintf(b, "# Put under the span that was open at their time, since their parents are missing: %s.\n", words.Count(s.adopted, "span"))
	}
	if s.leftOut > 0 {
		fmt.Fprintf(b, "# Left out, since their place in a trace is not known: %s.\n", words.Count(s.leftOut, "span"))
	}
}

func (d doubts) write(b *bytes.Buffer) {
	if d.untimed > 0 {
		fmt.Fprintf(b, "# Left out, since they have no start or no end: %s.\n", words.Count(d.untimed, "span"))
	}
	if d.unknownKinds > 0 {
		fmt.Fprintf(b, "# Taken as internal, since their kind is not client, server, producer or consumer: %s.\n", words.Count(d.unknownKinds, "span"))
	}
	if d.codePage {
		b.WriteString("# Some text is not UTF-8, and was read as Windows-1252. Check the names.\n")
	}
}

func (s *system) writeRate(b *bytes.Buffer) {
	elapsed := seconds(s.top[len(s.top)-1].start - s.top[0].start)
	rate := 1.0
	if elapsed > 0 {
		rate = float64(len(s.top)-1) / elapsed
		b.WriteString("\n# The rate of the recorded requests. If traces were sampled, divide it by the share that was kept.\n")
	} else {
		b.WriteString("\n# One request shows no rate. Put the real one here.\n")
	}
	fmt.Fprintf(b, "variable \"rate\" { default = \"%s/s\" }\n", number(rate))
}

// writeEntries writes the share of the requests that enter at each endpoint, if there are several. It returns the client's step.
func (s *system) writeEntries(b *bytes.Buffer) (step string) {
	groups := groupBy(s.top, func(q *request) *endpoint { return q.endpoint })
	slices.SortStableFunc(groups, func(a, b []*request) int { return cmp.Compare(len(b), len(a)) })
	targets := each(groups, func(alike []*request) string { return quote.String(alike[0].endpoint.target()) })
	if len(targets) == 1 {
		return "call(" + targets[0] + ")"
	}
	b.WriteString("\nlocals {\n# The share of the requests that enters at each endpoint.\nmix = {\n")
	for i, share := range probabilities(each(groups, func(alike []*request) int { return len(alike) })) {
		fmt.Fprintf(b, "%s = %s\n", targets[i], share)
	}
	b.WriteString("}\n}\n")
	return "choose([for target in keys(local.mix) : call(target)], values(local.mix))"
}

func (v *service) write(b *bytes.Buffer) {
	b.WriteString("\n")
	if !slices.ContainsFunc(v.requests, func(q *request) bool { return !q.inferred }) {
		b.WriteString("# This service has no spans of its own. Its times are those that its callers saw, with the network.\n")
	}
	fmt.Fprintf(b, "service %s {\n", quote.String(v.name))
	fmt.Fprintf(b, "# Set replicas, threads and cores here. The spans show up to %s at once.\n", words.Count(v.peak(), "request"))
	if len(v.endpoints) == 1 {
		e := v.endpoints[0]
		fmt.Fprintf(b, "# %s: %s\nsteps = %s\n", quote.String(e.name), e.measured(), steptext.List(stepsOf(e)))
	} else {
		for _, e := range v.endpoints {
			fmt.Fprintf(b, "\n# %s\nendpoint %s {\nsteps = %s\n}\n", e.measured(), quote.String(e.name), steptext.List(stepsOf(e)))
		}
	}
	b.WriteString("}\n")
}

func (e *endpoint) measured() string {
	return words.Count(len(e.requests), "request") + ", " + latencies(e.requests)
}

// latencies gives the mean length of some requests, and the percentiles that they are enough for.
func latencies(requests []*request) string {
	times := each(requests, func(q *request) float64 { return seconds(q.length()) })
	slices.Sort(times)
	text := "mean " + plainDuration(mean(times))
	if len(times) >= 100 {
		text += ", p50 " + plainDuration(quantile(times, 0.5)) + ", p99 " + plainDuration(quantile(times, 0.99))
	}
	return text
}

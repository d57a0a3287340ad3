package solve

import (
	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/spec/dist"
	"github.com/kendall-queueing/kendall/spec/table"
	"github.com/kendall-queueing/kendall/spec/unit"
)

// Solution is a solver's answer. Once returned it is shared between goroutines and never changed.
type Solution struct {
	Node
	// Without is set by a simulation. Its replications fall into 2 to 32 jackknife groups, whose number
	// depends only on the settings and on the number of windows. Without[k] holds the estimates from all but group k, in the shape
	// of Node. Every interval comes from the jackknife over these.
	Without []*Node
	// Bounds is set by a simulation, for the results that rest on an event which can happen but which it saw
	// seldom or never. It holds the far end of each one's interval, at its place in Node. It may lack the
	// other results, or hold their estimates; so too a distribution in it answers by a bound or an estimate.
	// A flag that is undecided has its opposite here.
	Bounds *Node
	// Length is the jobs or firings in one replication of a simulation, or 0 if its end is set otherwise.
	Length int
	// Unrepresentative marks a simulation that is too short to show what its inputs promise. It decides no verdict.
	Unrepresentative bool
	// MayBeRare marks an ordinary simulation of a queue whose losses rare = true could estimate.
	MayBeRare bool
	// MayFill lists the nodes of worst cases whose jobs may find a buffer full, and are then not in its backlog.
	MayFill []*Node
	// Unstable marks an overloaded model.
	Unstable bool
	// Steps marks discrete time: times count steps and have no unit.
	Steps bool
	// Dims gives the dimension of each result that takes it from the model, such as a reward.
	Dims map[*metric.Metric]unit.Dim
	// Packets is set for a trace: what the blocks that take it as a whole are given.
	Packets *model.Packets
	// Joint may be set for a network. It gives the probability that some stations, by index, hold the given
	// numbers of jobs, or NaN if it cannot tell.
	Joint func(jobs map[int]int) (float64, error)
	// Warnings are full sentences. WarnLazily gives more; a solver uses it where formatting
	// them at every point of a sweep would cost more than the solution.
	Warnings   []string
	WarnLazily func() []string
	// Exhibits is called only for a block that is reported, never for a sweep's points. It may be nil.
	Exhibits func() []result.Exhibit
}

// Reach is a distribution in Bounds that can bound the probability of the values that its run never saw.
type Reach interface{ Unseen() float64 }

// Node holds the metrics of a block or of one of its parts. A metric that a solver lacks is not set.
// Percentiles are not set either: the engine takes them from the distribution.
type Node struct {
	Entries []Entry
	Members []Member
	// Windows is set only on the root of a transient with windows, and has a node for each. The root itself is then
	// the total. Each is shaped like the long-run solution of the model, and leaves out what it has no job for.
	Windows []*Node
}

// Member is a named part of a node, such as one station. Members of a kind stand in source order.
type Member struct {
	Kind, Name string
	Node       *Node
}

// Entry is one metric's value: Number, unless Other is set.
type Entry struct {
	Metric *metric.Metric
	Number float64
	Other  Other
}

// Other is a value that is not a plain number: one of the types below.
type Other interface{ other() }

type (
	// Flag is true or false.
	Flag bool
	// Text is a name.
	Text string
	// List is a list of numbers.
	List []float64
	// Known is a number that a simulation knows without sampling, so it has no interval.
	Known float64
	// Unbounded is a worst case that is infinite. It holds the reason, as a clause.
	Unbounded string
	// Lazy is a number that is computed only if it is read or reported. It may be called many times,
	// from several goroutines; see sync.OnceValues. NaN or a DeclinedError means that the solver lacks it.
	Lazy func() (float64, error)
	// Texts is a list of texts that needs no sampling, and is computed only if it is read.
	Texts func() ([]string, error)
	// Deferred is as Lazy, for a list or a distribution.
	Deferred func() (Other, error)
	// Distribution is a distribution.
	Distribution struct{ dist.Distribution }
	// Process is an arrival process.
	Process struct{ dist.Process }
	// Series is a series of values.
	Series struct{ dist.Series }
	// Schedule is a number that changes with time.
	Schedule struct{ *dist.Schedule }
	// Column is one column of a trace. Suffix is the unit that ends its name, which has not been applied.
	Column struct {
		Series dist.Series
		Dim    unit.Dim
		Suffix table.Suffix
	}
	// Columns gives a trace's other columns by name.
	Columns struct {
		Names []string
		Read  func(name string) (Column, error)
	}
)

func (Flag) other()         {}
func (Text) other()         {}
func (List) other()         {}
func (Known) other()        {}
func (Unbounded) other()    {}
func (Texts) other()        {}
func (Deferred) other()     {}
func (Lazy) other()         {}
func (Distribution) other() {}
func (Process) other()      {}
func (Series) other()       {}
func (Schedule) other()     {}
func (Columns) other()      {}

// Set adds a number.
func (n *Node) Set(m *metric.Metric, x float64) {
	n.Entries = append(n.Entries, Entry{Metric: m, Number: x})
}

// Put adds any other value.
func (n *Node) Put(m *metric.Metric, v Other) {
	n.Entries = append(n.Entries, Entry{Metric: m, Other: v})
}

// Get finds a metric. The value added last wins.
func (n *Node) Get(m *metric.Metric) (Entry, bool) {
	for i := len(n.Entries) - 1; i >= 0; i-- {
		if n.Entries[i].Metric == m {
			return n.Entries[i], true
		}
	}
	return Entry{}, false
}

// Add adds a member and returns its node.
func (n *Node) Add(kind, name string) *Node {
	member := &Node{}
	n.Members = append(n.Members, Member{kind, name, member})
	return member
}

// Member finds a member, or gives nil.
func (n *Node) Member(kind, name string) *Node {
	for _, m := range n.Members {
		if m.Name == name && m.Kind == kind {
			return m.Node
		}
	}
	return nil
}

// Package blocktype describes each type of model block to the engine: its solvers, its members and
// what the report shows of it. The rest of the engine asks a descriptor, and never tests a block's
// type, so a new type of block is one descriptor and one entry in the table below.
package blocktype

import (
	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/engine/internal/choice"
	"github.com/kendall-queueing/kendall/engine/internal/exhibit"
	"github.com/kendall-queueing/kendall/engine/internal/feature"
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/engine/result"
	"github.com/kendall-queueing/kendall/spec/address"
	"github.com/kendall-queueing/kendall/spec/dist"
)

var descriptors = map[address.Type]*Descriptor{
	address.Queue:          &queueBlock,
	address.Shaper:         &shaperBlock,
	address.Network:        &networkBlock,
	address.System:         &systemBlock,
	address.Chain:          &chainBlock,
	address.PetriNet:       &netBlock,
	address.Transient:      &transientBlock,
	address.Trace:          &traceBlock,
	address.Series:         &seriesBlock,
	address.Fit:            &fitBlock,
	address.LossComparison: &lossComparisonBlock,
}

// Of gives the descriptor of a type of block, or nil if such a block is no model.
func Of(blockType address.Type) *Descriptor { return descriptors[blockType] }

// Descriptor is all that the engine knows of one type of model block.
type Descriptor struct {
	// Solvers are in order of preference.
	Solvers []*choice.Solver
	// WorstCases gives those results for any model of the type, whichever solver gives the others. It may be nil.
	WorstCases *choice.Solver
	// ReadsData marks a block that reads a file. It is evaluated even during validation, so that
	// mistakes in the file are found early. Other blocks take its packets, not its model.
	ReadsData bool
	// FitsTrace marks a block whose model is a *model.Fit, for which its trace can stand in.
	FitsTrace bool
	// CheckedByReplay marks a block that, if a fit feeds it, is compared with the same block fed by the trace.
	CheckedByReplay bool
	// RefuseRareLosses is set for a block whose simulation heeds rare = true. It gives the error for a model that cannot, or nil.
	RefuseRareLosses func(m feature.Model) error
	// ShapeFromSolution marks a block of which only the solution tells whether a result is a list, and what its unit is.
	ShapeFromSolution bool
	// SupplementsAnalytic says that supplements add to an analytic answer too. Otherwise they would
	// only repeat it, and are reported only beside a simulation.
	SupplementsAnalytic bool
	// DiscoveredMembers is the kind of member that a solver finds if the model declares none.
	DiscoveredMembers string
	Inspector
}

// Inspector answers questions about the models of one type of block.
type Inspector interface {
	// Notation sums the model up in a few words, such as M/M/8. It may be empty.
	Notation(m feature.Model) string
	// Simulation points to the model's simulation settings. It is nil if the model has none.
	Simulation(m feature.Model) *model.Simulation
	// Members lists the names of the members of one kind that the model declares.
	Members(m feature.Model, kind string) []string
	// OwnMembers lists the names of one kind inside the named member, such as a service's endpoints. It reports false
	// where all members have the same ones, which Members gives.
	OwnMembers(m feature.Model, owner, kind string) ([]string, bool)
	// Lacks names what the model must be given before the result exists at all, or is empty.
	// The result is that of the whole block, or else of one of its members.
	Lacks(m feature.Model, wanted *metric.Metric, wholeBlock bool) string
	// TimeToStart gives that result for a node of an analytic solution from the other results there, or nil.
	// It is worked out only when it is read, so that no solver pays for it at every point of a sweep.
	TimeToStart(env *solve.Env, m feature.Model, root, node *solve.Node) dist.Distribution
	// AnalyticInputs gives the model without what only random streams depend on: its address and
	// simulation settings. Models that are equal in the rest share one analytic solution.
	AnalyticInputs(m feature.Model) feature.Model
	// Departures gives the process that leaves the block or the named station of it, with its throughput unset, or nil if there is none.
	Departures(m feature.Model, station string) *model.Departures
	// Exhibits gives the tables and charts that the block has whichever solver answered.
	Exhibits(m feature.Model, from exhibit.Source) []result.Exhibit
	// Scope gives the results that this model has, or nil if those are the same for every model of the type.
	Scope(m feature.Model) *metric.Scope
	// WindowsNeeded writes the attributes of a transient that follows a model without a long run. It is empty for any other.
	WindowsNeeded(m feature.Model) string
	// Followed gives the model that a transient follows. It is nil for any other block.
	Followed(m feature.Model) feature.Model
	// Timeline gives the windows of a model whose Scope has a Total.
	Timeline(m feature.Model) exhibit.Timeline
}

// inspect implements Inspector for models of type M. Each field answers the method of its name,
// and is nil where the type has nothing to say.
type inspect[M any] struct {
	notation       func(m M) string
	simulation     func(m M) *model.Simulation
	members        func(m M, kind string) []string
	ownMembers     func(m M, owner, kind string) ([]string, bool)
	lacks          func(m M, wanted *metric.Metric, wholeBlock bool) string
	timeToStart    func(env *solve.Env, m M, root, node *solve.Node) dist.Distribution
	analyticInputs func(m M) M
	departures     func(m M, station string) *model.Departures
	exhibits       func(m M, from exhibit.Source) []result.Exhibit
	scope          func(m M) *metric.Scope
	schedules      func(m M) model.Schedules // those that must repeat for the block to have results
	followed       func(m M) feature.Model
	timeline       func(m M) exhibit.Timeline
}

func (i *inspect[M]) Notation(m feature.Model) string {
	if i.notation == nil {
		return ""
	}
	return i.notation(m.(M))
}

func (i *inspect[M]) Simulation(m feature.Model) *model.Simulation {
	if i.simulation == nil {
		return nil
	}
	return i.simulation(m.(M))
}

func (i *inspect[M]) Members(m feature.Model, kind string) []string {
	if i.members == nil {
		return nil
	}
	return i.members(m.(M), kind)
}

func (i *inspect[M]) OwnMembers(m feature.Model, owner, kind string) ([]string, bool) {
	if i.ownMembers == nil {
		return nil, false
	}
	return i.ownMembers(m.(M), owner, kind)
}

func (i *inspect[M]) Lacks(m feature.Model, wanted *metric.Metric, wholeBlock bool) string {
	if rule := lacksRule(m, wanted); rule != "" || i.lacks == nil {
		return rule
	}
	return i.lacks(m.(M), wanted, wholeBlock)
}

func (i *inspect[M]) TimeToStart(env *solve.Env, m feature.Model, root, node *solve.Node) dist.Distribution {
	if i.timeToStart == nil {
		return nil
	}
	return i.timeToStart(env, m.(M), root, node)
}

func (i *inspect[M]) AnalyticInputs(m feature.Model) feature.Model {
	if i.analyticInputs == nil {
		return m
	}
	return i.analyticInputs(m.(M))
}

func (i *inspect[M]) Departures(m feature.Model, station string) *model.Departures {
	if i.departures == nil {
		return nil
	}
	return i.departures(m.(M), station)
}

func (i *inspect[M]) Exhibits(m feature.Model, from exhibit.Source) []result.Exhibit {
	if i.exhibits == nil {
		return nil
	}
	return i.exhibits(m.(M), from)
}

func (i *inspect[M]) Scope(m feature.Model) *metric.Scope {
	if i.scope == nil {
		return nil
	}
	return i.scope(m.(M))
}

func (i *inspect[M]) WindowsNeeded(m feature.Model) string {
	if i.schedules == nil {
		return ""
	}
	if schedules := i.schedules(m.(M)); !schedules.Repeat() {
		return suggestWindows(schedules)
	}
	return ""
}

func (i *inspect[M]) Followed(m feature.Model) feature.Model {
	if i.followed == nil {
		return nil
	}
	return i.followed(m.(M))
}

func (i *inspect[M]) Timeline(m feature.Model) exhibit.Timeline { return i.timeline(m.(M)) }

// namesOf lists the names of the items, except the empty name of an implicit class.
func namesOf[T any](items []T, name func(*T) string) (names []string) {
	for i := range items {
		if n := name(&items[i]); n != "" {
			names = append(names, n)
		}
	}
	return names
}

// withIntervals adapts a function that makes exhibits from one set of results, so that a simulation's get intervals.
func withIntervals[M any](build func(M, *solve.Node) []result.Exhibit) func(M, exhibit.Source) []result.Exhibit {
	return func(m M, from exhibit.Source) []result.Exhibit {
		return from.WithIntervals(func(node *solve.Node) []result.Exhibit { return build(m, node) })
	}
}

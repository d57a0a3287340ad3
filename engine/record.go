package engine

import (
	"fmt"

	"github.com/kendall-queueing/kendall/compile/expr"
	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/compile/model"
	"github.com/kendall-queueing/kendall/spec"
)

// step selects one member of a part: a station, a class, a state.
type step struct{ kind, name string }

// part is an instance, or one of its members, as expressions read it.
type part struct {
	in    *instance
	path  []step
	scope *metric.Scope
}

func (in *instance) root() part { return part{in: in, scope: in.task.Scope} }

func (in *instance) Address() string                    { return in.address }
func (in *instance) Keys(*expr.Scope) ([]string, error) { return nil, nil }

func (in *instance) Attr(s *expr.Scope, name string) (expr.Value, error) {
	return in.root().Attr(s, name)
}

// Subject implements compile.Subject.
func (in *instance) Subject(s *expr.Scope) (string, any, error) {
	if in.pending {
		return in.task.Type, nil, expr.ErrPending
	}
	if in.task.Type != "trace" {
		return in.task.Type, in.Model, nil
	}
	a, err := in.answer(readerOf(s))
	if err != nil {
		return "", nil, err
	}
	return in.task.Type, a.Packets, nil
}

// name is the part column of results.csv.
func (p part) name() (name string) {
	for i, s := range p.path {
		if i > 0 {
			name += "."
		}
		name += s.kind + spec.Step(s.name)
	}
	return name
}

func (p part) member(kind, name string) part {
	return part{p.in, append(p.path[:len(p.path):len(p.path)], step{kind, name}), p.scope.Member(kind)}
}

func (p part) Keys(*expr.Scope) ([]string, error) { return nil, nil }

func (p part) Address() string {
	if p.path == nil {
		return p.in.address
	}
	return p.in.address + "." + p.name()
}

func (p part) Attr(s *expr.Scope, name string) (expr.Value, error) {
	if m := p.scope.Find(name); m != nil {
		return p.read(readerOf(s), m)
	}
	if p.scope.Member(name) != nil {
		return expr.NewResults(members{p, name}), nil
	}
	return expr.Value{}, expr.Mismatch("%s has no result %q. %s", p.Address(), name, spec.Suggest(name, p.scope.Names()))
}

// members is all the members of one kind, such as network.shop.station.
type members struct {
	of   part
	kind string
}

type memberList struct {
	names []string
	has   map[string]bool
}

func (m members) Address() string { return m.of.Address() + "." + m.kind }

func (m members) Keys(s *expr.Scope) ([]string, error) {
	list, err := m.list(readerOf(s))
	if err != nil {
		return nil, err
	}
	return list.names, nil
}

func (m members) Attr(s *expr.Scope, name string) (expr.Value, error) {
	list, err := m.list(readerOf(s))
	if err == nil && !list.has[name] {
		err = fmt.Errorf("%s has no %s %q. %s", m.of.in.address, m.kind, name, spec.Suggest(name, list.names))
	}
	return expr.NewResults(m.of.member(m.kind, name)), err
}

func (m members) list(r *reader) (*memberList, error) {
	in := m.of.in
	extras := in.extras()
	extras.mu.Lock()
	list := extras.members[m.kind]
	extras.mu.Unlock()
	if list != nil {
		return list, nil
	}
	list = &memberList{names: append([]string{}, declaredMembers(in.Model, m.kind)...), has: map[string]bool{}}
	discovered := m.kind == "group" && len(list.names) == 0 // by a decomposition
	if in.pending || discovered && in.frame.run.dry {
		return nil, expr.ErrPending
	}
	if discovered {
		a, err := in.answer(r)
		if err != nil {
			return nil, err
		}
		for _, member := range a.Members {
			if member.Kind == m.kind {
				list.names = append(list.names, member.Name)
			}
		}
	}
	for _, name := range list.names {
		list.has[name] = true
	}
	extras.mu.Lock()
	defer extras.mu.Unlock()
	extras.members[m.kind] = list
	return list, nil
}

// namesOf lists the names that are not empty.
func namesOf[T any](items []T, name func(*T) string) []string {
	names := []string{}
	for i := range items {
		if n := name(&items[i]); n != "" {
			names = append(names, n)
		}
	}
	return names
}

// declaredMembers lists the members of one kind that a model declares.
func declaredMembers(m any, kind string) []string {
	switch m := m.(type) {
	case *model.Queue:
		return namesOf(m.Classes, func(c *model.Class) string { return c.Name })
	case *model.Network:
		if kind == "class" {
			return namesOf(m.Classes, func(c *model.JobClass) string { return c.Name })
		}
		return namesOf(m.Stations, func(s *model.Station) string { return s.Name })
	case *model.Chain:
		if kind == "group" {
			return namesOf(m.Groups, func(g *model.StateGroup) string { return g.Name })
		}
		return m.States
	case *model.Net:
		if kind == "place" {
			return namesOf(m.Places, func(p *model.Place) string { return p.Name })
		}
		return namesOf(m.Transitions, func(t *model.Transition) string { return t.Name })
	case *model.Transient:
		switch {
		case m.Network != nil && kind == "station":
			return declaredMembers(m.Network, kind)
		case m.Chain != nil && (kind == "state" || kind == "group"):
			return declaredMembers(m.Chain, kind)
		case m.Net != nil && kind == "place":
			return declaredMembers(m.Net, kind)
		}
	}
	return nil
}

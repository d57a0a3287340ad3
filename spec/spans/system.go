package spans

import (
	"cmp"
	"errors"
	"slices"
	"strings"

	"github.com/zclconf/go-cty/cty"

	"github.com/kendall-queueing/kendall/internal/lazy"
)

const (
	maxEndpoints  = 25 // of one service; the rarer ones are pooled
	maxNameLength = 60
	pooledName    = "other"
)

// system is the requests, grouped by service and endpoint.
type system struct {
	*forest
	top      []*request // those that came from outside, in order of their start
	services []*service // callers before their callees
}

type service struct {
	name      string
	endpoints []*endpoint // the busiest first
	requests  []*request
}

type endpoint struct {
	service  *service
	name     string
	number   int // unique in the system, and in the order of the model
	requests []*request
}

// target is how a step names the endpoint.
func (e *endpoint) target() string {
	if len(e.service.endpoints) == 1 {
		return e.service.name
	}
	return e.service.name + "." + e.name
}

func newSystem(f *forest) (*system, error) {
	if len(f.roots) == 0 {
		return nil, errors.New("every span has a parent, so that no request has a start; export whole traces")
	}
	top, all, err := reduce(f.roots)
	if err != nil {
		return nil, err
	}
	s := &system{forest: f, top: top}
	byName := map[string]*service{}
	names := memo(serviceName)
	for _, q := range all {
		name := names(q.service)
		if byName[name] == nil {
			byName[name] = &service{name: name}
			s.services = append(s.services, byName[name])
		}
		byName[name].requests = append(byName[name].requests, q)
	}
	count := 0
	for _, v := range s.services {
		v.groupEndpoints()
		for _, e := range v.endpoints {
			e.number = count
			count++
		}
	}
	return s, nil
}

func (v *service) groupEndpoints() {
	byName := map[string]*endpoint{}
	names := memo(endpointName)
	for _, q := range v.requests {
		name := names(q.name)
		if byName[name] == nil {
			byName[name] = &endpoint{service: v, name: name}
			v.endpoints = append(v.endpoints, byName[name])
		}
		byName[name].requests = append(byName[name].requests, q)
	}
	slices.SortStableFunc(v.endpoints, func(a, b *endpoint) int { return cmp.Compare(len(b.requests), len(a.requests)) })
	if len(v.endpoints) > maxEndpoints {
		pooled := &endpoint{service: v, name: pooledName}
		var kept []*endpoint
		for _, e := range v.endpoints {
			if len(kept) < maxEndpoints-1 && e.name != pooledName {
				kept = append(kept, e)
			} else {
				pooled.requests = append(pooled.requests, e.requests...)
			}
		}
		kept = append(kept, pooled)
		v.endpoints = kept
	}
	for _, e := range v.endpoints {
		for _, q := range e.requests {
			q.endpoint = e
		}
	}
}

// memo remembers the names that a function has made, since most spans repeat a few.
func memo(rename func(string) string) func(string) string {
	known := map[string]string{}
	return func(name string) string {
		if _, ok := known[name]; !ok {
			known[name] = rename(name)
		}
		return known[name]
	}
}

// serviceName has no dot, since a dot parts a service from its endpoint.
func serviceName(name string) string { return strings.ReplaceAll(tidy(name, "unknown"), ".", "_") }

// identifier matches a number, a hexadecimal id or a UUID.
var identifier = lazy.Regexp(`^(\d+|[0-9a-fA-F]{12,}|[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12})$`)

// endpointName drops a URL's query and replaces the ids in its path, so that requests of one kind share a name.
func endpointName(name string) string {
	if strings.Contains(name, "/") {
		path, _, _ := strings.Cut(name, "?")
		segments := strings.Split(path, "/")
		for i, segment := range segments {
			if identifier().MatchString(segment) {
				segments[i] = "{id}"
			}
		}
		name = strings.Join(segments, "/")
	}
	return tidy(name, "unnamed")
}

// tidy puts a name on one line, and shortens it.
func tidy(name, ifEmpty string) string {
	letters := []rune(cty.NormalizeString(strings.Join(strings.Fields(name), " ")))
	return cmp.Or(strings.TrimSpace(string(letters[:min(len(letters), maxNameLength)])), ifEmpty)
}

// peak is the most requests that the service held at once.
func (v *service) peak() int {
	starts := make([]int64, len(v.requests))
	ends := make([]int64, len(v.requests))
	for i, q := range v.requests {
		starts[i] = q.start
		ends[i] = q.end
	}
	slices.Sort(starts)
	slices.Sort(ends)
	most := 1
	ended := 0
	for started, at := range starts {
		for ended < started && ends[ended] <= at {
			ended++
		}
		most = max(most, started+1-ended)
	}
	return most
}

package feature

import (
	"go/ast"
	"go/parser"
	"go/token"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"testing"

	"github.com/kendall-queueing/kendall/compile/model"
)

// The fields of the models that no feature stands for. Every solver reads the first kind. The second
// kind only gives the details of a feature, and the third only names things or steers a simulation.
var (
	basicFields = []string{
		"Facility.Bandwidth", "Queue.Facility", "Shaper.Rate", "Shaper.Burst",
		"Network.Stations", "Station.Facility", "Station.Visits", "Visit.Class", "Visit.Route", "Share.To", "Share.Probability",
		"Chain.States", "Chain.Moves", "Chain.Initial", "Move.From", "Move.To", "Move.Weight",
		"Net.Places", "Net.Transitions", "Place.Tokens", "Transition.Input", "Transition.Output", "Transition.Off", "Arc.Place", "Arc.Weight",
		"Transient.Queue", "Transient.Shaper", "Transient.Network", "Transient.Chain", "Transient.Net", "Transient.Times",
	}
	detailFields = map[string]Feature{
		"Facility.Quantum": RoundRobin, "Facility.Choices": ShortestDispatch, "Facility.Channels": FDM, "Facility.Slot": TDM,
		"Facility.QuantumSize": DRR, "JobClass.Weight": WeightedSharing, "Shaper.PeakBurst": PeakRate,
		"RED.Min": RED, "RED.Max": RED, "RED.Probability": RED, "CoDel.Target": CoDel, "CoDel.Interval": CoDel,
		"Class.Priority": Priorities, "JobClass.Priority": Priorities, "JobClass.Reference": ClosedClasses,
		"JobClass.Arrival": PacketFlows, "JobClass.Size": PacketFlows, "Class.flow": PacketFlows, "Region.Stations": Regions, "Region.Capacity": Regions,
		"Balk.Probabilities": Balking, "Retry.Probability": Retries, "Retry.Delay": Retries, "Retry.Attempts": Retries, "Overflow.To": Overflow,
		"Batch.Size": BatchService, "Batch.Wait": BatchService, "Batch.Slowdown": BatchService, "Transient.Every": Windows,
		"Shaper.Size": CreditBySize, "Shaper.TickOffset": CreditInTicks, "StateGroup.States": StateGroups,
		"Visit.Tasks": Forks, "Visit.Need": Joins, "Join.Forks": Joins,
		"Chain.RewardDim": Rewards,
		"Client.Priority": Priorities, "Service.Choices": ShortestDispatch, "System.Hosts": Hosts, "Host.Cores": Hosts,
		"System.Pools": Pools, "Service.Pools": Pools, "Pool.Size": Pools, "HoldStep.InService": Pools, "HoldStep.Steps": Pools,
		"Autoscale.Min": Autoscaling, "Autoscale.Max": Autoscaling, "Autoscale.Target": Autoscaling,
		"Autoscale.Interval": Autoscaling, "Autoscale.Lag": Autoscaling, "Autoscale.Cooldown": Autoscaling,
		"CallOptions.Backoff": RetriedCalls, "CallOptions.BackoffFactor": RetriedCalls, "RetryBudget.Earned": RetryBudgets,
		"Hedge.After": Hedging, "Breaker.Failures": Breakers, "Breaker.Open": Breakers,
	}
	neutralFields = []string{
		"Queue.Address", "Shaper.Address", "Network.Address", "Chain.Address", "Net.Address", "Transient.Address",
		"Class.Name", "Station.Name", "JobClass.Name", "Region.Name", "StateGroup.Name", "Place.Name", "Transition.Name",
		"Queue.Simulation", "Shaper.Simulation", "Network.Simulation", "Chain.Simulation", "Net.Simulation", "Transient.Simulation",
		"Net.MaxStates", "Net.Decomposed",
	}
)

// modelFields names every field that can be reached from t inside package model, as "Type.Field".
func modelFields(t reflect.Type, found map[string]bool) {
	for t.Kind() == reflect.Pointer || t.Kind() == reflect.Slice || t.Kind() == reflect.Map {
		t = t.Elem()
	}
	settings := reflect.TypeFor[model.Simulation]()
	if t.Kind() != reflect.Struct || t.PkgPath() != settings.PkgPath() || t == settings {
		return
	}
	for field := range t.Fields() {
		name := t.Name() + "." + field.Name
		if !found[name] {
			found[name] = true
			modelFields(field.Type, found)
		}
	}
}

func TestEveryFieldOfAModelIsClassified(t *testing.T) {
	fields := map[string]bool{}
	modelFields(reflect.TypeFor[model.Transient](), fields)
	modelFields(reflect.TypeFor[model.Shaper](), fields)

	for _, step := range everyStep {
		modelFields(reflect.TypeOf(step), fields)
	}

	classified := map[string]bool{}
	for _, name := range slices.Concat(basicFields, neutralFields, plainSystemFields) {
		classified[name] = true
	}
	for name := range detailFields {
		classified[name] = true
	}
	for _, use := range uses {
		classified[use.field] = true
	}
	for name := range fields {
		if !classified[name] {
			t.Errorf("model.%s is not classified. If it can change a result, give it a Feature and a row in uses; else list it in this file.", name)
		}
	}
	for name := range classified {
		if !fields[name] {
			t.Errorf("%s is classified, but no model has it", name)
		}
	}
}

// enumValues reads the constants of package model's string types from its source, by type.
func enumValues(t *testing.T) map[string][]string {
	t.Helper()
	paths, err := filepath.Glob("../../../compile/model/*.go")
	if err != nil || len(paths) == 0 {
		t.Fatalf("package model's source is not found: %v", err)
	}
	values := map[string][]string{}
	for _, path := range paths {
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, 0)
		if err != nil {
			t.Fatal(err)
		}
		ast.Inspect(file, func(node ast.Node) bool {
			spec, ok := node.(*ast.ValueSpec)
			if !ok || len(spec.Values) != 1 {
				return true
			}
			kind, named := spec.Type.(*ast.Ident)
			literal, written := spec.Values[0].(*ast.BasicLit)
			if named && written && kind.IsExported() && literal.Kind == token.STRING {
				word, _ := strconv.Unquote(literal.Value)
				values[kind.Name] = append(values[kind.Name], word)
			}
			return true
		})
	}
	return values
}

// enumSetters gives each enum's word to the first station of a network in which it would matter.
var enumSetters = map[string]func(s *model.Station, word string){
	"Discipline":   func(s *model.Station, word string) { s.Discipline = model.Discipline(word) },
	"Preemption":   func(s *model.Station, word string) { s.Preemption = model.Preemption(word) },
	"Dispatch":     func(s *model.Station, word string) { s.Dispatch = model.Dispatch(word) },
	"Multiplexing": func(s *model.Station, word string) { s.Multiplexing = model.Multiplexing(word) },
	"WhenFull":     func(s *model.Station, word string) { s.WhenFull = model.WhenFull(word) },
	"Routing":      func(s *model.Station, word string) { s.Visits[0].Routing = model.Routing(word) },
}

// dataEnums say how a file is read or fitted. Each of those blocks has one solver, which reports a word that it does not know.
var dataEnums = []string{"LogFormat", "Stamps", "Family"}

func TestEveryEnumValueHasItsOwnFeatures(t *testing.T) {
	featuresWith := func(set func(*model.Station, string), word string) Set {
		n := plainNetwork()
		first := &n.Stations[0]
		first.Servers = 2
		first.Channels = 2
		first.Capacity = 5
		set(first, word)
		return OfNetwork(n)
	}
	values := enumValues(t)
	for _, kind := range dataEnums {
		delete(values, kind)
	}
	if len(values) != len(enumSetters) {
		t.Errorf("package model has %d enums, and enumSetters %d", len(values), len(enumSetters))
	}
	for kind, words := range values {
		set := enumSetters[kind]
		if set == nil {
			t.Errorf("model.%s is not classified: add it to enumSetters", kind)
			continue
		}
		seen := map[Set]string{}
		for _, word := range words {
			features := featuresWith(set, word)
			if features.Has(Unknown) {
				t.Errorf("%s %q is not classified: give it a Feature", kind, word)
			}
			if other, taken := seen[features]; taken {
				t.Errorf("solvers cannot tell %s %q from %q", kind, word, other)
			}
			seen[features] = word
		}
		if !featuresWith(set, "unheard of").Has(Unknown) {
			t.Errorf("an unknown %s passes for a known one", kind)
		}
	}
}

package compile

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"maps"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/kendall-queueing/kendall/compile/metric"
	"github.com/kendall-queueing/kendall/spec"
)

// The tests in this file hold the decoders to spec.Language, which is their oracle.

// samples gives each attribute a valid value other than its default, by name, or by its whole path where blocks differ.
// An attribute with a list of words needs no sample, since every word is tried.
var samples = map[string]string{
	"description": `"text"`, "for_each": `["a", "b"]`,

	"seed": "7", "replications": "7", "jobs": "7", "duration": "7", "warmup": "7", "warmup_jobs": "7",
	"precision": "0.07", "confidence": "0.7", "rare": "true",

	"arrival": "poisson(7)", "service": "exponential(7)", "size": `exponential("7B")`, "priority": "7", "bandwidth": "7",
	"servers": "7", "capacity": "7", "waiting_room": "7", "capacity_size": `"7B"`, "population": "7", "quantum": "7",
	"vacation": "exponential(7)", "patience": "exponential(7)", "speed": "[7]", "choices": "7", "channels": "7",
	"slot": "7", "processing": "7", "propagation": "7",

	"balk": "[0.7]", "probability": "0.7", "attempts": "7", "wait": "7", "slowdown": "[7]", "overflow": `"other"`, "overflow_after": "7",
	"every": "7", "until": "7", "queue.batch.size": "7", "network.station.batch.size": "7",

	"rate": "7", "burst": "7", "tick": "7", "tick_offset": "7", "peak_rate": "7", "peak_burst": "7",
	"queue.red.weight": "0.7", "network.station.red.weight": "0.7",

	"fork": "true", "join": `"other"`, "need": "7",
	"reference": `"other"`, "route": "{ other = 1 }", "switch": "{ other = 1 }", "path": `["other"]`, "stations": `["other"]`,
	"classes": `["other"]`,

	"users": "7", "think": "7", "steps": "[fail(0.7)]", "replicas": "7", "threads": "7", "cores": "7", "host": `"other"`,
	"min": "7", "max": "7", "target": "0.7", "interval": "7", "lag": "7", "cooldown": "7", "system.pool.size": "7", "system.service.pool.size": "7",

	"file": `"b.csv"`, "received": `"b.csv"`, "time_column": "7", "size_column": `"bytes"`, "dropped_column": "7", "id_column": "7",
	"time_unit": `"ms"`, "size_unit": `"bit"`, "limit": "7", "encoding": `"windows-1250"`, "separator": `";"`, "decimal": `","`,
	"latency_unit": `"ms"`, "spread": "true",
	"date_order": `"dmy"`, "sheet": `"first"`, "header_line": "7",

	"where": "row.a > 7", "from": "7", "filter": `"tcp"`, "mtu": "700", "value_column": "7", "unit": `"ms"`, "repeat": "7",

	"trace": "trace.other", "samples": "[1, 7]", "arrival_states": "7", "size_states": "7", "size_clusters": "7",
	"model": "queue.other", "observed": "[trace.other]",
	"times": "[7]", "start": "7", "arrival_state": "1", "service_state": "1",

	"transitions": `[{ from = "a", to = "c", rate = 7 }]`, "initial": `"b"`, "up": `["a"]`, "groups": `{ all = ["a", "b"] }`,
	"rewards": "{ a = 7 }", "petri_net.up": "{ other = 7 }", "petri_net.groups": `["other"]`,

	"max_states": "7", "tokens": "7", "input": "{ other = 7 }", "output": "{ other = 7 }", "inhibit": "{ other = 7 }",
	"delay": "exponential(7)", "weight": "7",
}

// required gives the attributes without which a type of block cannot be decoded.
var required = map[string]map[string]string{
	"shaper":          {"kind": `"token_bucket"`, "arrival": "poisson(1)", "rate": "1"},
	"retry":           {"delay": "exponential(1)"},
	"red":             {"min": "1", "max": "9", "probability": "0.1"},
	"batch":           {"size": "2"},
	"client":          {"steps": "[]"},
	"endpoint":        {"steps": "[]"},
	"host":            {"cores": "1"},
	"pool":            {"size": "1"},
	"autoscale":       {"max": "9", "target": "0.5"},
	"region":          {"stations": "[]", "capacity": "1"},
	"trace":           {"file": `"a.csv"`},
	"series":          {"file": `"a.csv"`},
	"fit":             {"trace": "trace.first"},
	"loss_comparison": {"model": "queue.first", "observed": "[trace.first]"},
	"transient":       {"model": "queue.first", "times": "[1]"},
	"chain":           {"transitions": `[{ from = "a", to = "b", rate = 1 }]`},
}

// companions gives what must stand beside an attribute for it to be allowed.
var companions = map[string]string{
	"transition.servers": "rate = 1", "transition.priority": "weight = 1",
	"station.overflow_after": `overflow = "other"`, "class.overflow_after": `overflow = "other"`,
}

// neighbours gives the nested blocks that the samples of a block refer to, by the path of the block under test.
func neighbours(path []*spec.Schema) string {
	switch {
	case path[0].Type == "petri_net":
		return block(`place "other"`)
	case path[0].Type == "system":
		return block(`host "other"`, "cores = 1")
	case path[0].Type != "network":
		return ""
	}
	stations := block(`station "first"`) + block(`station "other"`)
	if len(path) > 1 && path[1].Type != "class" {
		return stations + block(`class "x"`) + block(`class "other"`)
	}
	return stations
}

// otherBlocks are the top-level blocks that the samples refer to.
var otherBlocks = block(`trace "first"`, `file = "a.csv"`) + block(`trace "other"`, `file = "b.csv"`) + mm1("other") + block(`queue "first"`,
	"arrival = mmpp([[-1, 1], [1, -1]], [0.1, 0.2])", "service = semi_markov([[0.5, 0.5], [0.2, 0.8]], [exponential(1), exponential(2)])")

// attributeSite is one attribute in one place of the language, such as network › station › class › route.
type attributeSite struct {
	path  []*spec.Schema
	field *spec.Field
}

func (a attributeSite) blockPath() string {
	var types []string
	for _, schema := range a.path {
		types = append(types, schema.Type)
	}
	return strings.Join(types, ".")
}

func (a attributeSite) String() string { return a.blockPath() + "." + a.field.Name }

// decodedSites lists every attribute of every model block, and of the top-level simulation block.
func decodedSites() []attributeSite {
	var sites []attributeSite
	var visit func(path ...*spec.Schema)
	visit = func(path ...*spec.Schema) {
		for _, field := range path[len(path)-1].Fields {
			sites = append(sites, attributeSite{path, field})
		}
		for _, inner := range path[len(path)-1].Blocks {
			if inner.Type != "plot" { // no part of the model; the engine's tests draw it
				visit(append(slices.Clone(path), inner)...)
			}
		}
	}
	for _, schema := range spec.Language.Blocks {
		if kind := typeDeclaredBy(schema.Type).kind; kind == Model || kind == Settings {
			visit(schema)
		}
	}
	return sites
}

// source writes a model in which the attribute has the given value. The empty text leaves it as required has it.
func (a attributeSite) source(value string) string {
	text := ""
	for depth, schema := range slices.Backward(a.path) {
		attributes := map[string]string{}
		maps.Copy(attributes, required[schema.Type])
		items := []string{text}
		if depth == len(a.path)-1 {
			items = append(items, companions[schema.Type+"."+a.field.Name])
			if value != "" {
				attributes[a.field.Name] = value
			}
		}
		for _, name := range slices.Sorted(maps.Keys(attributes)) {
			items = append(items, name+" = "+attributes[name])
		}
		if depth == 0 {
			items = append(items, neighbours(a.path))
		}
		header := schema.Type
		if schema.Named {
			header += ` "x"`
		}
		text = block(header, items...)
	}
	return text + otherBlocks
}

// leaf is one number, text or flag within a decoded model.
type leaf struct {
	goType reflect.Type
	text   string
}

// decodeLeaves decodes the block with that value of the attribute, and gives the result's leaves by their paths.
// It skips the checks of values in combination, so that each attribute can be set alone.
func (a attributeSite) decodeLeaves(t *testing.T, dir, value string) map[string]leaf {
	t.Helper()
	h := compileIn(t, dir, a.source(value), Options{})
	task := h.Tasks[0]
	var decoded any
	var err error
	switch {
	case task.Kind == Settings:
		decoded, err = task.Settings(h.scope())
	case task.Repeated():
		decoded, err = task.Instances(h.scope())
	default:
		d := &blockDecoder{decoder: decoder{scope: h.scope()}, task: task, address: task.Address, storage: &Storage{}}
		d.Model = task.blockType.decode(d)
		decoded = d.Decoded
		err = d.err
	}
	if err != nil || h.Faults != nil {
		t.Fatalf("%s = %s: %v %v", a, value, err, h.Faults)
	}
	leaves := map[string]leaf{}
	flatten(reflect.ValueOf(decoded), "", leaves)
	return leaves
}

func flatten(v reflect.Value, path string, leaves map[string]leaf) {
	switch v.Kind() {
	case reflect.Invalid:
	case reflect.Pointer, reflect.Interface:
		flatten(v.Elem(), path, leaves)
	case reflect.Struct:
		for i := range v.NumField() {
			flatten(v.Field(i), path+"."+v.Type().Field(i).Name, leaves)
		}
	case reflect.Slice, reflect.Array:
		for i := range v.Len() {
			flatten(v.Index(i), fmt.Sprintf("%s[%d]", path, i), leaves)
		}
	default:
		leaves[path] = leaf{v.Type(), fmt.Sprint(v)}
	}
}

// changedPaths lists the leaves of after that differ from those of before.
func changedPaths(before, after map[string]leaf) []string {
	var paths []string
	for path, value := range after {
		if before[path] != value {
			paths = append(paths, path)
		}
	}
	slices.Sort(paths)
	return paths
}

func TestEveryAttributeIsDecoded(t *testing.T) {
	dir := t.TempDir()
	setBy := map[string]attributeSite{} // by block and changed fields
	unused := maps.Clone(samples)
	for _, site := range decodedSites() {
		if site.field.Words != nil {
			continue
		}
		name := site.field.Name
		if _, own := samples[site.String()]; own {
			name = site.String()
		}
		value, ok := samples[name]
		if !ok {
			t.Errorf("%s has no sample; add one", site)
			continue
		}
		delete(unused, name)
		unset := site.decodeLeaves(t, dir, "")
		if noise := changedPaths(unset, site.decodeLeaves(t, dir, "")); noise != nil {
			t.Fatalf("%s: %v differ between two decodings of one model", site, noise)
		}
		changed := changedPaths(unset, site.decodeLeaves(t, dir, value))
		key := fmt.Sprint(site.blockPath(), changed)
		if changed == nil {
			t.Errorf("%s = %s changes nothing in the decoded model", site, value)
		} else if other, taken := setBy[key]; taken {
			t.Errorf("%s and %s both set %v", site, other, changed)
		}
		setBy[key] = site
	}
	if len(unused) > 0 {
		t.Errorf("no attribute uses the samples %v", unused)
	}
}

// modelConstants gives the values of package model's string constants, by the name of their type.
func modelConstants(t *testing.T) map[string][]string {
	t.Helper()
	constants := map[string][]string{}
	paths, _ := filepath.Glob(filepath.Join("model", "*.go"))
	for _, path := range paths {
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		if err != nil {
			t.Fatal(err)
		}
		for node := range ast.Preorder(file) {
			declared, ok := node.(*ast.ValueSpec)
			if !ok || len(declared.Values) != 1 {
				continue
			}
			goType, named := declared.Type.(*ast.Ident)
			if value, ok := declared.Values[0].(*ast.BasicLit); ok && named && value.Kind == token.STRING {
				word, _ := strconv.Unquote(value.Value)
				constants[goType.Name] = append(constants[goType.Name], word)
			}
		}
	}
	return constants
}

// Each word of an attribute must give a model of its own. The field that holds the word must be a flag, or have a type
// whose constants are exactly the words. Only the method and the solver go to the engine as plain text.
func TestEveryWordHasItsConstant(t *testing.T) {
	dir, constants := t.TempDir(), modelConstants(t)
	for _, site := range decodedSites() {
		words := site.field.Words
		var models []map[string]leaf
		for _, word := range words {
			models = append(models, site.decodeLeaves(t, dir, strconv.Quote(word)))
		}
		if len(words) == 1 && site.field.Name != "solver" && site.String() != "network.station.class.when_full" { // To leave those unset is a choice.
			t.Errorf("%s offers no choice", site)
		}
		for i, word := range words {
			for k, other := range words[:i] {
				changed := changedPaths(models[k], models[i])
				if changed == nil {
					t.Errorf("%s: %q and %q give the same model", site, word, other)
				}
				for _, path := range changed {
					field := models[i][path]
					declared := slices.Sorted(slices.Values(constants[field.goType.Name()]))
					declared = slices.DeleteFunc(declared, func(word string) bool { return word == "" }) // It stands for unset.
					switch {
					case field.goType.Kind() == reflect.Bool:
					case field.text != word:
						t.Errorf("%s = %q sets %s to %q", site, word, path, field.text)
					case path == ".Method" || path == ".Solver":
					case site.field.Name == "discipline" && site.path[0].Type == "system" && slices.Contains(declared, word): // A system has only some.
					case !slices.Equal(declared, slices.Sorted(slices.Values(words))):
						t.Fatalf("%s has the words %q, but the constants of %s are %q", site, words, field.goType, declared)
					}
				}
			}
		}
	}
}

func TestEveryBlockTypeIsDescribed(t *testing.T) {
	if len(blockTypes) != len(spec.Language.Blocks) {
		t.Errorf("%d block types for %d schemas", len(blockTypes), len(spec.Language.Blocks))
	}
	for _, schema := range spec.Language.Blocks {
		described := typeDeclaredBy(schema.Type)
		isModel := described.kind == Model
		if isModel != (described.decode != nil) || isModel != (metric.Blocks[schema.Type] != nil) {
			t.Errorf("%s: a model block, and no other, has a decoder and results", schema.Type)
		}
		if schema.Block("simulation") != nil && !described.simulated {
			t.Errorf("%s may hold simulation settings, but does not inherit them", schema.Type)
		}
	}
}

// An attribute that is added to a schema and to no decoder must fail at run time too, wherever it stands.
func TestAnAttributeWithoutADecoderIsReported(t *testing.T) {
	dir := t.TempDir()
	novel := &spec.Field{Name: "novel"}
	for _, site := range decodedSites() {
		schema := site.path[len(site.path)-1]
		fields := schema.Fields
		if site.field != fields[0] || site.path[0].Type == "simulation" {
			continue
		}
		schema.Fields = append(slices.Clone(fields), novel)
		h := compileIn(t, dir, attributeSite{site.path, novel}.source("1"), Options{})
		schema.Fields = fields
		if _, err := h.instances(h.Tasks[0]); h.Faults != nil || err == nil || !strings.Contains(err.Error(), "novel") {
			t.Errorf("%s: got %v %v, want an error about the new attribute", site.blockPath(), h.Faults, err)
		}
	}
}

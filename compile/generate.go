package compile

import (
	"errors"
	"fmt"

	"github.com/kendall-queueing/kendall/compile/expr"
	"github.com/kendall-queueing/kendall/spec"
)

// Each is one instance of a block with for_each, or one iteration of a dynamic block.
type Each struct {
	Key   string
	Value expr.Value // the object { key, value }
}

var eachKeys = []string{"key", "value"}

// expand gives an Each for every item of a collection. For a list, each.key is the item itself if byValue is set, as in
// for_each on a block, and otherwise its index, as in a dynamic block.
func expand(s *expr.Scope, collection expr.Value, byValue bool) ([]Each, error) {
	keys, items, err := collection.Entries(s)
	if len(items) > spec.MaxInstances {
		return nil, expr.Mismatch("for_each makes %d blocks, and the limit is %d", len(items), spec.MaxInstances)
	}
	if err == nil {
		const itemsPerEach = 5 // an object and its two fields
		err = s.Build(itemsPerEach * len(items))
	}
	list := make([]Each, len(items))
	for i := 0; i < len(items) && err == nil; i++ {
		key := expr.Plain(float64(i))
		name, notText := items[i].Text()
		switch {
		case keys != nil:
			name = keys[i]
			key = expr.String(name)
		case byValue:
			key = expr.String(name)
			err = notText
		}
		list[i] = Each{name, expr.NewObject(&expr.Fields{Keys: eachKeys, Values: []expr.Value{key, items[i]}})}
	}
	return list, err
}

// Repeated says whether the task has for_each.
func (t *Task) Repeated() bool { return t.repeated }

// Instances evaluates for_each.
func (t *Task) Instances(s *expr.Scope) ([]Each, error) {
	collection, err := t.forEach.value(s)
	if err != nil {
		return nil, err
	}
	list, err := expand(s, collection, true)
	seen := nameIndex{}
	for i := 0; i < len(list) && err == nil; i++ {
		if _, fresh := seen.add(list[i].Key); !fresh {
			err = fmt.Errorf("the key %q stands twice; distinct() removes repeats", list[i].Key)
		}
	}
	return list, expr.Place(err, t.forEach.Expr.Range(), "Invalid for_each")
}

// eachByKey evaluates for_each as an object with the each of every key.
func (t *Task) eachByKey(s *expr.Scope) (expr.Value, error) {
	list, err := t.Instances(s)
	if errors.Is(err, expr.ErrPending) {
		return expr.Unknown, nil
	}
	fields := &expr.Fields{}
	for _, each := range list {
		fields.Set(each.Key, each.Value)
	}
	return expr.NewObject(fields), err
}

// EachOf picks one key's each from the Value of a check or a module block with for_each.
func EachOf(s *expr.Scope, all expr.Value, key string) (expr.Value, error) {
	fields, err := all.Fields(s)
	if err != nil {
		return expr.Value{}, err
	}
	each, ok := fields.Find(key)
	if !ok {
		return each, errors.New("the instance does not exist in every replication")
	}
	return each, nil
}

// withEach gives f, which was compiled with each declared, as an expression that binds it first.
func withEach(f, each expr.Func) expr.Func {
	return func(s *expr.Scope) (expr.Value, error) {
		v, err := each(s)
		if err != nil {
			return v, err
		}
		s.Bind(v)
		defer s.Unbind()
		return f(s)
	}
}

// children visits the nested blocks of one type in source order, generating those of dynamic blocks.
// It says whether it could list them all.
func (d *decoder) children(parent *body, kind string, visit func(name string, b *body)) (complete bool) {
	complete = true
	for _, b := range parent.children {
		switch {
		case b.Schema.Type != kind:
		case b.Dynamic == nil:
			d.enter(b.Name, b, visit)
		default:
			err := d.generate(b, visit)
			d.failAt(b.Dynamic.ForEach.Range(), "Invalid dynamic block", err)
			complete = complete && err == nil
		}
	}
	return complete
}

// enter visits one nested block.
func (d *decoder) enter(name string, b *body, visit func(name string, b *body)) {
	if d.written == nil {
		visit(name, b)
		return
	}
	outer := d.written.block
	d.written.block = outer.In(b.Schema.Type, name)
	visit(name, b)
	d.written.block = outer
}

// generate visits the content of a dynamic block once for each item, with the iterator bound.
func (d *decoder) generate(b *body, visit func(name string, b *body)) error {
	collection, err := b.forEach(d.scope)
	if err != nil {
		return err
	}
	iterations, err := expand(d.scope, collection, false)
	for i := 0; i < len(iterations) && err == nil; i++ {
		d.scope.Bind(iterations[i].Value)
		name := iterations[i].Key
		if b.labels != nil {
			name, err = label(d.scope, b)
		}
		if err == nil && name == "" && b.Schema.Named {
			err = expr.Mismatch("each %s needs a name; set labels = [name]", b.Schema.Type)
		}
		if err == nil {
			d.enter(name, b, visit)
		}
		d.scope.Unbind()
	}
	return err
}

// label evaluates the labels of a dynamic block, which must hold one name.
func label(s *expr.Scope, b *body) (name string, err error) {
	v, err := b.labels(s)
	if err != nil {
		return "", err
	}
	items, err := v.Items()
	if err == nil && len(items) != 1 {
		err = expr.Mismatch("expected a list of one name, but it has %d", len(items))
	}
	if err == nil {
		name, err = items[0].Text()
	}
	return name, expr.Place(err, b.Dynamic.Labels.Range(), "Invalid labels")
}

// declared lists the names of the nested blocks of one type, and reports any that a dynamic block repeats.
func (d *decoder) declared(parent *body, kind string) *nameIndex {
	n := &nameIndex{noun: kind}
	n.pending = !d.children(parent, kind, func(name string, b *body) {
		if _, fresh := n.add(name); !fresh {
			d.failAt(b.Range, "Declared twice", fmt.Errorf("there is already a %s %q; give each its own name", kind, name))
		}
	})
	return n
}

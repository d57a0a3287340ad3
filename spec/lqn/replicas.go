package lqn

import (
	"cmp"
	"fmt"
	"math"
)

// maxReplicas bounds the copies of one task or processor, which are all written out.
const maxReplicas = 1000

// count reads an attribute that is a number of copies.
func (t *translator) count(e *element, attribute string) int {
	n := t.number(e, attribute, 1)
	if n != math.Floor(n) || n < 1 || n > maxReplicas {
		t.fail(e, "the %s of %s must be a whole number from 1 to %d", attribute, describe(e), maxReplicas)
		return 1
	}
	return int(n)
}

// replicaName numbers the copies from 1, as LQNS does when it writes them out.
func replicaName(name string, replica, replicas int) string {
	if replicas == 1 {
		return name
	}
	return fmt.Sprintf("%s_%d", name, replica+1)
}

// destinations gives the replicas of an entry that a call of one replica of a task goes to. As in LQNS, the caller's replicas
// take as many as their fan-out in turn, and start again at the first after the last.
func (t *translator) destinations(call *element, caller *task) (callees []*entry) {
	replicas := t.entries[nameIn(call, "dest")]
	if len(replicas) == 0 {
		t.fail(call, "there is no entry called %q", call.Attr("dest"))
		return nil
	}
	callee := replicas[0].task
	if callee.reference {
		t.fail(call, "%q is an entry of a reference task, which takes no calls", call.Attr("dest"))
		return nil
	}
	fanOut := cmp.Or(t.fan(call, "fanout", caller.source.All("fan-out"), "dest", callee), 1)
	fanIn := t.fan(call, "fanin", callee.source.All("fan-in"), "source", caller)
	links := caller.replicas * fanOut
	if fanOut > len(replicas) || links%len(replicas) != 0 || fanIn > 0 && links != len(replicas)*fanIn {
		t.fail(call, "the replicas of %s times its fan-out must equal those of %s times its fan-in", describe(caller.source), describe(callee.source))
		return nil
	}
	for i := range fanOut {
		callees = append(callees, replicas[(caller.replica*fanOut+i)%len(replicas)])
	}
	return callees
}

// fan reads a fan-in or a fan-out from the element that names the other task, or in older files from the call. It is 0 if the file gives none.
func (t *translator) fan(call *element, attribute string, elements []*element, naming string, other *task) int {
	for _, e := range elements {
		if nameIn(e, naming) == nameIn(other.source, "name") {
			return t.count(e, "value")
		}
	}
	if call.Attr(attribute) == "" {
		return 0
	}
	return t.count(call, attribute)
}

// links lists the calls and forwardings of an entry.
func (t *translator) links(e *entry) (calls []*element) {
	activities := e.source.Child("entry-phase-activities").All("activity")
	if e.graph != nil {
		for _, a := range reachedFrom(t.start(e)) {
			activities = append(activities, a.source)
		}
	}
	for _, a := range activities {
		calls = append(calls, a.All("synch-call")...)
		calls = append(calls, a.All("asynch-call")...)
	}
	return append(calls, e.source.All("forwarding")...)
}

// connect notes who calls whom.
func (t *translator) connect() {
	for _, k := range t.tasks {
		for _, e := range k.entries {
			for _, call := range t.links(e) {
				for _, callee := range t.destinations(call, k) {
					if !t.spend(call) {
						return
					}
					e.callees = append(e.callees, callee)
					callee.besideCaller = callee.besideCaller || call.Name == "synch-call" && callee.task.processor == k.processor
				}
			}
		}
	}
}

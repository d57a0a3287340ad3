package model

import (
	"fmt"
	"slices"
)

// Notation says in a few words what kind of network this is.
func (n *Network) Notation() string {
	population, open := 0, false
	for _, class := range n.Classes {
		population += class.Population
		open = open || class.Arrival != nil
	}
	for i := range n.Stations {
		open = open || slices.ContainsFunc(n.Stations[i].Visits, func(v Visit) bool { return v.Arrival != nil })
	}
	count := func(k int, one, many string) string {
		if k == 1 {
			return "1 " + one
		}
		return fmt.Sprintf("%d %s", k, many)
	}
	size := count(len(n.Stations), "station", "stations")
	if len(n.Classes) > 1 {
		size += ", " + count(len(n.Classes), "class", "classes")
	}
	switch {
	case population == 0:
		return "open network of " + size
	case open:
		return "mixed network of " + size + ", " + count(population, "closed job", "closed jobs")
	}
	return "closed network of " + size + ", " + count(population, "job", "jobs")
}

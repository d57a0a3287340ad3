package table

import (
	"cmp"
	"slices"
	"strings"
	"sync"

	"github.com/kendall-queueing/kendall/internal/lazy"
)

// Suffix is the unit that ends a column's name, as in work_ms. Unlike a unit in brackets it does not convert the
// column's numbers, because a model may convert them by hand. It takes one byte, so that every number can carry it.
// The zero value belongs to numbers that come from no column, or that have a unit. Every Suffix is below 128.
type Suffix uint8

// Bare is the Suffix of a column whose name gives no unit.
const Bare Suffix = 1

// suffixUnits lists the unit of each Suffix: the times, the sizes, and counts or sizes per time.
var suffixUnits = sync.OnceValue(func() []Unit {
	times := strings.Fields("ns us ms s min h d week")
	sizes := strings.Fields("bit kbit Mbit Gbit Tbit B kB MB GB TB KiB MiB GiB TiB")
	names := slices.Concat(times, sizes, strings.Fields("% kpps Mpps Gpps"))
	for _, period := range times {
		names = append(names, "/"+period)
	}
	for _, period := range strings.Fields("ms s min h d") {
		for _, size := range sizes {
			names = append(names, size+"/"+period)
		}
	}
	units := make([]Unit, Bare+1)
	for _, name := range names {
		u, _ := UnitNamed(name)
		units = append(units, u)
	}
	return units
})

var suffixByUnit = sync.OnceValue(func() map[Unit]Suffix {
	suffixes := map[Unit]Suffix{}
	for i, u := range slices.Backward(suffixUnits()) {
		suffixes[u] = Suffix(i)
	}
	return suffixes
})

// Suffix returns the suffix that names the unit, or 0 if there is none.
func (u Unit) Suffix() Suffix { return suffixByUnit()[u] }

// Unit returns the unit that the suffix names, if any.
func (s Suffix) Unit() Unit {
	if s <= Bare {
		return Unit{}
	}
	return suffixUnits()[s]
}

var (
	// Patterns with Unicode classes are slow to compile, and most runs read no table.
	nameWord = lazy.Regexp(`[\pL\pN\pM]+`)
	// camelHump matches the start of a word in workMs. It spares the capitals of kB, KiB and MBps.
	camelHump = lazy.Regexp(`(\p{Ll}{2})(\p{Lu})`)
	statistic = lazy.Regexp(`(?i)^(avg|average|mean|median|min|max|sum|total|p\d+)$`)

	// nameUnits are the spellings of units that only a name has, or whose case a name often loses.
	nameUnits = map[string]string{
		"millis": "ms", "Millis": "ms", "micros": "us", "Micros": "us", "nanos": "ns", "Nanos": "ns",
		"millisec": "ms", "millisecs": "ms", "microsec": "us", "microsecs": "us", "nanosec": "ns", "nanosecs": "ns",
		"mbps": "Mbps", "gbps": "Gbps", "Bps": "B/s", "kBps": "kB/s", "MBps": "MB/s", "GBps": "GB/s",
	}
)

func nameWords(name string) []string {
	return nameWord().FindAllString(camelHump().ReplaceAllString(name, "$1 $2"), -1)
}

// findSuffixes sets the Stem and the Suffix of every column. A unit that is left in a column's remark, as in
// "load (rpm)", is a suffix too.
func findSuffixes(columns []Column, formats []columnFormat) {
	endings := map[string][]string{} // the last words of the names, by the words before them
	for _, c := range columns {
		stem, last := cutLastWord(c.Key)
		endings[stem] = append(endings[stem], last)
	}
	for j := range columns {
		c := &columns[j]
		c.Stem = c.Key
		if c.Unit != (Unit{}) {
			continue
		}
		c.Suffix = Bare
		remark := strings.TrimSuffix(formats[j].remark, ".")
		if u, ok := readUnit(cmp.Or(nameUnits[remark], remark)); ok {
			c.Suffix = max(Bare, u.Suffix())
			continue
		}
		name, _, _ := splitName(c.Name)
		words := nameWords(name)
		if suffix := suffixBeforeStatistic(words); suffix > Bare {
			c.Suffix = suffix
			continue
		}
		stem, u := cutUnit(words)
		before, last := cutLastWord(c.Key)
		if u.Suffix() > Bare && !isOneOfASet(last, endings[before]) {
			c.Stem = Key(strings.Join(stem, " "))
			c.Suffix = u.Suffix()
		}
	}
}

// suffixBeforeStatistic finds the unit in a name such as work_ms_p99 or work_ms_min, or returns 0. A single letter
// there is more probably a label, as in plan_B_total, and min a statistic itself.
func suffixBeforeStatistic(words []string) Suffix {
	last := len(words) - 1
	if last < 2 || !statistic().MatchString(words[last]) || len(words[last-1]) == 1 || words[last-1] == "min" {
		return 0
	}
	_, u := cutUnit(words[:last])
	return u.Suffix()
}

func cutLastWord(key string) (before, last string) {
	start := strings.LastIndexByte(key, '_') + 1
	return key[:start], key[start:]
}

// isOneOfASet reports whether the endings of like names show that a word is no unit, as work_max does for work_min,
// and work_c for work_d.
func isOneOfASet(word string, endings []string) bool {
	switch {
	case word == "min":
		return slices.ContainsFunc(strings.Fields("max mean avg median"), func(other string) bool { return slices.Contains(endings, other) })
	case word == "us":
		return slices.Contains(endings, "eu")
	case len(word) == 1:
		return slices.ContainsFunc(endings, func(other string) bool {
			_, isUnit := UnitNamed(other)
			return len(other) == 1 && other != word && !isUnit
		})
	}
	return false
}

// cutUnit splits the unit off the words of a name: work ms, time in ms, calls per hour, bytes per s. A name that is
// only a unit, such as bytes, is its own stem.
func cutUnit(words []string) (stem []string, u Unit) {
	last := len(words) - 1
	if last < 0 || last == 0 && len(words[0]) == 1 {
		return words, Unit{}
	}
	spelling, start := words[last], last
	if standard, found := nameUnits[spelling]; found {
		spelling = standard
	}
	if last > 0 && strings.EqualFold(words[last-1], "per") {
		spelling = "/" + spelling
		start--
		if start > 0 {
			amount := words[start-1]
			if _, isUnit := UnitNamed(amount); isUnit || unitLike().MatchString(amount) {
				spelling = amount + spelling
				start--
			}
		}
	}
	u, ok := UnitNamed(spelling)
	switch {
	case !ok:
		return words, Unit{}
	case start == 0:
		return words, u
	case start > 1 && strings.EqualFold(words[start-1], "in"):
		start--
	}
	return words[:start], u
}

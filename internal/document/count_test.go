package document

import (
	"strings"
	"testing"
)

func TestValuesAreCountedBeforeParsing(t *testing.T) {
	ones := strings.Repeat("1,", maxNodes)
	for name, test := range map[string]struct {
		count   func(string) error
		source  string
		refused bool
	}{
		"JSON past the limit": {countJSON, "[" + ones[2:] + "1]", true},
		"JSON at the limit":   {countJSON, "[" + ones[4:] + "[]]", false},
		"a JSON string":       {countJSON, `["\"` + ones + `1"]`, false},
		"a YAML flow list":    {countYAML, "a: &b [" + ones + "1]", true},
		"a YAML block list":   {countYAML, strings.Repeat("- 1\n", maxNodes+1), true},
		"plain text":          {countYAML, "a: b[" + ones + "1]", false},
		"quoted text":         {countYAML, `{"a":"` + ones + `1"}`, false},
		"a comment":           {countYAML, "# [" + ones + "1]", false},
		"a block of text":     {countYAML, "a: |\n  [" + ones + "1]", false},
	} {
		if err := test.count(test.source); (err != nil) != test.refused {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

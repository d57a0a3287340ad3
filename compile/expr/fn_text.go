package expr

import (
	"errors"
	"math"
	"strings"

	"github.com/zclconf/go-cty/cty"
	"github.com/zclconf/go-cty/cty/function"
	"github.com/zclconf/go-cty/cty/function/stdlib"

	"github.com/kendall-queueing/kendall/internal/lazy"
)

var textFunctions = []Function{
	define(signatureOf("format", "pattern").optionalRepeated("values"), "as printf; numbers are in base units", format),
	define(signatureOf("formatlist", "pattern").repeated("values"), "format for each item of the lists among the values", formatList),
	define(signatureOf("join", "separator", "list"), "the items as one text", func(c *call) (Value, error) { return c.join(c.args[1], c.text(0)) }),
	define(signatureOf("split", "separator", "text"), "the pieces between separators", func(c *call) (Value, error) {
		separator, text := c.text(0), c.text(1)
		if err := c.Build(strings.Count(text, separator)); err != nil {
			return Value{}, err
		}
		return NewList(texts(strings.Split(text, separator))), nil
	}),
	define(signatureOf("replace", "text", "old", "new"), "replaces every occurrence", func(c *call) (Value, error) {
		text, from, to := c.text(0), c.text(1), c.text(2)
		if err := c.buildText(len(text) + strings.Count(text, from)*len(to)); err != nil {
			return Value{}, err
		}
		return String(strings.ReplaceAll(text, from, to)), nil
	}),
	define(signatureOf("upper", "text"), "in upper case", ctyFunction(stdlib.UpperFunc)),
	define(signatureOf("lower", "text"), "in lower case", ctyFunction(stdlib.LowerFunc)),
	define(signatureOf("title", "text"), "each word with a capital", ctyFunction(stdlib.TitleFunc)),
	define(signatureOf("trim", "text", "characters"), "without those characters at either end", ctyFunction(stdlib.TrimFunc)),
	define(signatureOf("trimspace", "text"), "without white space at either end", ctyFunction(stdlib.TrimSpaceFunc)),
	define(signatureOf("trimprefix", "text", "prefix"), "without the prefix", ctyFunction(stdlib.TrimPrefixFunc)),
	define(signatureOf("trimsuffix", "text", "suffix"), "without the suffix", ctyFunction(stdlib.TrimSuffixFunc)),
	define(signatureOf("chomp", "text"), "without line ends at its end", ctyFunction(stdlib.ChompFunc)),
	define(signatureOf("substr", "text", "offset", "length"), "a part, by characters", ctyFunction(stdlib.SubstrFunc)),
	define(signatureOf("strlen", "text"), "the number of characters", ctyFunction(stdlib.StrlenFunc)),
	define(signatureOf("strrev", "text"), "backwards", ctyFunction(stdlib.ReverseFunc)),
	define(signatureOf("regex", "pattern", "text"), "the first match, or its groups", ctyFunction(stdlib.RegexFunc)),
	define(signatureOf("regexall", "pattern", "text"), "every match", ctyFunction(stdlib.RegexAllFunc)),
	define(signatureOf("parseint", "text", "base"), "a whole number from its digits", ctyFunction(stdlib.ParseIntFunc)),
	define(signatureOf("startswith", "text", "prefix"), "whether it starts so", textPredicate(strings.HasPrefix)),
	define(signatureOf("endswith", "text", "suffix"), "whether it ends so", textPredicate(strings.HasSuffix)),
	define(signatureOf("strcontains", "text", "part"), "whether it holds the part", textPredicate(strings.Contains)),
	define(signatureOf("tostring", "x"), "as text", func(c *call) (Value, error) { return String(c.text(0)), nil }),
	define(signatureOf("tonumber", "x"), "as a number; `tonumber(\"2min\")` is a time", func(c *call) (Value, error) { return Quantity(c.quantity(0)), nil }),
	define(signatureOf("tobool", "x"), "as true or false", func(c *call) (Value, error) {
		holds, err := c.args[0].Bool()
		return c.verdict(holds, c.args[0].Margin()), err
	}),
}

// maxCtyText bounds the text given to cty's functions, which cannot be interrupted.
const maxCtyText = 64 << 10

// textPredicate makes a function that tests two texts.
func textPredicate(holds func(a, b string) bool) func(*call) (Value, error) {
	return func(c *call) (Value, error) { return Truth(holds(c.text(0), c.text(1))), c.step(len(c.text(0)) / 32) }
}

// ctyFunction wraps one of cty's standard functions whose parameters are texts and whole numbers.
func ctyFunction(f function.Function) func(*call) (Value, error) {
	return func(c *call) (Value, error) {
		args := make([]cty.Value, len(c.args))
		for i, parameter := range f.Params() {
			if parameter.Type == cty.Number {
				args[i] = cty.NumberIntVal(int64(c.whole(i)))
			} else {
				args[i] = cty.StringVal(c.text(i))
			}
		}
		return c.callCty(f, args)
	}
}

// callCty calls one of cty's functions within the limits on text and work.
func (c *call) callCty(f function.Function, args []cty.Value) (Value, error) {
	for i, arg := range args {
		if arg.Type() == cty.String {
			if len(arg.AsString()) > maxCtyText {
				c.fail(i, Mismatch("the text is longer than the limit of %d bytes for this function", maxCtyText))
			}
			c.fail(i, c.buildText(len(arg.AsString())))
		}
	}
	c.fail(0, c.step(100))
	if c.err != nil {
		return Value{}, c.err
	}
	out, err := f.Call(args)
	if _, panicked := errors.AsType[function.PanicError](err); panicked {
		err = errors.New("the function has no answer for these arguments")
	}
	if err != nil {
		return Value{}, err
	}
	v := fromCty(out)
	return v, c.Build(len(v.items()) + len(v.text())/32)
}

// hugeWidth matches a verb with a width or precision of four digits or more, which could fill the memory.
var hugeWidth = lazy.Regexp(`%[^a-zA-Z%]*\d{4}`)

func format(c *call) (Value, error) { return c.format(c.args[1:]) }

func (c *call) format(values []Value) (Value, error) {
	pattern := c.text(0)
	if hugeWidth().MatchString(pattern) || strings.Count(pattern, "%") > 1000 {
		return Value{}, Mismatch("a pattern may have at most 1000 verbs, with widths and precisions of at most 999")
	}
	args := []cty.Value{cty.StringVal(pattern)}
	for i, v := range values {
		switch {
		case v.Kind == Number && math.IsInf(v.Num, 0):
			args = append(args, cty.StringVal(v.textOrEmpty()))
		case v.Kind == Number:
			args = append(args, cty.NumberFloatVal(snapToDecimal(v.Num)))
		case v.Kind == Bool:
			args = append(args, cty.BoolVal(v.Num != 0))
		default:
			text, err := v.Text()
			c.fail(i+1, err)
			args = append(args, cty.StringVal(text))
		}
	}
	return c.callCty(stdlib.FormatFunc, args)
}

// formatList formats one text for each position in the lists. A value that is not a list is used every time.
func formatList(c *call) (Value, error) {
	n := -1
	for _, v := range c.args[1:] {
		if v.Kind == List {
			if n >= 0 && n != len(v.items()) {
				return Value{}, errors.New("the lists must have the same length")
			}
			n = len(v.items())
		}
	}
	if n < 0 {
		n = 1
	}
	lines, values := make([]Value, n), make([]Value, len(c.args)-1)
	for i := range lines {
		for k, v := range c.args[1:] {
			values[k] = v
			if v.Kind == List {
				values[k] = v.items()[i]
			}
		}
		var err error
		lines[i], err = c.format(values)
		if err != nil {
			return Value{}, err
		}
	}
	return c.list(lines)
}

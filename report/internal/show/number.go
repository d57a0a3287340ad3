package show

import (
	"math"
	"strconv"
	"strings"
)

// settle drops the digits that differ between processors, so that 0.125 rounds the same way on all.
func settle(x float64, digits int) float64 {
	x, _ = strconv.ParseFloat(strconv.FormatFloat(x, 'e', digits-1, 64), 64)
	return x
}

// exponent is the power of ten of the first digit of x.
func exponent(x float64) int {
	_, power, _ := strings.Cut(strconv.FormatFloat(x, 'e', AllDigits-1, 64), "e")
	n, _ := strconv.Atoi(power)
	return n
}

// number writes x to that many significant digits, and whole numbers in full.
func number(x float64, digits int) string {
	if x == 0 {
		return "0"
	}
	power := exponent(x)
	x = settle(x, max(AllDigits, digits+2, min(power+2, 15)))
	if power < -4 || power >= 13 {
		return Scientific(settle(x, digits))
	}
	text := strconv.FormatFloat(x, 'f', max(digits-1-power, 0), 64)
	if strings.Contains(text, ".") {
		text = strings.TrimSuffix(strings.TrimRight(text, "0"), ".")
	}
	return Grouped(text)
}

func withInterval(x, ci float64) string {
	x, ci = settle(x, AllDigits), settle(settle(ci, AllDigits), 2)
	power, last := exponent(max(math.Abs(x), ci)), exponent(ci)-1
	if power < -4 || power >= 13 {
		size := math.Pow10(max(power, -300))
		return "(" + strconv.FormatFloat(x/size, 'f', power-last, 64) + " ± " +
			strconv.FormatFloat(ci/size, 'f', power-last, 64) + ")e" + strconv.Itoa(max(power, -300))
	}
	fixed := func(v float64) string {
		if last > 0 {
			v = math.Round(v/math.Pow10(last)) * math.Pow10(last)
		}
		return Grouped(strconv.FormatFloat(v, 'f', max(-last, 0), 64))
	}
	return fixed(x) + " ± " + fixed(ci)
}

// Scientific writes x as 1.5e-7.
func Scientific(x float64) string {
	mantissa, power, _ := strings.Cut(strconv.FormatFloat(x, 'e', -1, 64), "e")
	n, _ := strconv.Atoi(power)
	return mantissa + "e" + strconv.Itoa(n)
}

// Grouped puts commas between the thousands of a decimal number of five digits or more.
func Grouped(number string) string {
	start, end := 0, len(number)
	if strings.HasPrefix(number, "-") {
		start = 1
	}
	if point := strings.IndexByte(number, '.'); point >= 0 {
		end = point
	}
	if end-start < 5 {
		return number
	}
	for i := end - 3; i > start; i -= 3 {
		number = number[:i] + "," + number[i:]
	}
	return number
}

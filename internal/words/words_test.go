package words

import "testing"

func TestCount(t *testing.T) {
	for want, got := range map[string]string{"0 checks": Count(0, "check"), "1 class": Count(1, "class"), "3 classes": Count(3, "class")} {
		if got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

package mapqueue

import (
	"github.com/kendall-queueing/kendall/engine/internal/solve"
	"github.com/kendall-queueing/kendall/spec/dist"
)

func (s *system) delays(*solve.Env, steady) (wait, response dist.Distribution) { return nil, nil }

type shifted struct {
	dist.Distribution
	by float64
}

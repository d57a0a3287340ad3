package worstcase_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/kendall-queueing/kendall/engine"
)

const videoShaper = `shaper "video" {
  kind         = "token_bucket"
  arrival      = poisson("900/s")
  size         = discrete(["100B", "1500B"], [0.5, 0.5])
  rate         = "4Mbit/s"
  burst        = "9kB"
  waiting_room = 0
}
simulation {
  jobs         = 2000
  replications = 4
}
`

func portWith(video, bulk, common string) string {
	return videoShaper + block(`queue "port"`, `bandwidth = "10Mbit/s"; discipline = "wfq";`+common+";"+
		class("video", "arrival = shaper.video.departures; weight = 3;"+video)+
		class("bulk", `arrival = poisson("100/s"); size = deterministic("1500B");`+bulk))
}

// No run is long enough to show that a loss is below 1e-9, so only a proof can decide the check.
func TestALossThatTheShaperRulesOutIsZero(t *testing.T) {
	for _, c := range []struct {
		video, bulk, common string
		proved              bool
	}{
		{`capacity_size = "16kB"`, "capacity = 50", "", true},
		{"capacity = 200", "", "", true},
		{"", "capacity = 50", "", true},
		{"capacity = 60", "", "", false}, // A burst may hold 90 small packets.
		{`capacity_size = "16kB"`, "", `capacity_size = "1MB"`, false},
		{`capacity_size = "16kB"`, "", block("red", "min = 100; max = 200; probability = 0.1"), false},
	} {
		model := portWith(c.video, c.bulk, c.common) + block(`check "loss"`, "condition = queue.port.class.video.loss_probability < 1e-9")
		if check := run(t, model, engine.Options{}).Checks[0]; check.Passed != c.proved || check.Undecided == c.proved {
			t.Errorf("%+v: passed %v, undecided %v", c, check.Passed, check.Undecided)
		}
	}
}

// The oracle is a replay: a class that loses a job must have been told that its buffer may fill.
func TestABoundSaysIfItsBufferMayFill(t *testing.T) {
	const remark = "may fill"
	var lossy, proved int
	for seed := range *models {
		g := &generator{Rand: rand.New(rand.NewPCG(uint64(seed), 3)), replayed: true}
		body := `bandwidth = "10bit/s";` + g.pick("", `discipline = "priority"`, `discipline = "wfq"`, `discipline = "drr"; quantum = "9bit"`) + ";" +
			g.sometimes(3, fmt.Sprint("waiting_room = ", g.IntN(30)), fmt.Sprintf(`capacity_size = "%dbit"`, 20+g.IntN(200)))
		for _, name := range []string{"a", "b"} {
			arrival, size := g.source()
			limit := g.pick(fmt.Sprint("capacity = ", 1+g.IntN(15)), fmt.Sprintf(`capacity_size = "%dbit"`, 10+g.IntN(80)))
			body += class(name, "arrival = "+g.shaper("arrival = "+arrival+"; size = "+size, 1+3*g.Float64())+";"+g.rank()+limit)
		}
		model := g.shapers + block(`queue "q"`, body)
		got, warnings := evaluate(t, model, "try(queue.q.class.a.loss_probability, 0)", `queue.q.class.a.backlog_bound / "1bit"`)
		switch warned := strings.Contains(warnings, remark); {
		case got[0] > 0 && !warned:
			t.Errorf("it loses %v without a warning:\n%s", got[0], model)
		case got[0] > 0:
			lossy++
		case !warned:
			proved++
		}
	}
	if lossy == 0 || proved == 0 {
		t.Errorf("%d models lose jobs and %d are proved not to; the test needs both", lossy, proved)
	}
}

// The oracles are the formula for a path of FIFO links, and the same links as queues in a row.
func TestAFlowKeepsTheSizesOfItsShaper(t *testing.T) {
	const link = `bandwidth = "10Mbit/s"`
	shaper := block(`shaper "s"`, `kind = "token_bucket"; rate = "4Mbit/s"; burst = "4kB"; waiting_room = 0;`+
		`arrival = at(["0ms", "0ms", "0ms", "0ms", "1ms", "5ms", "5ms"]); size = ["1500B", "100B", "1500B", "1500B", "700B", "1500B", "200B"]`)
	model := shaper + block(`network "n"`, block(`station "a"`, link)+block(`station "b"`, link)+class("f", `arrival = shaper.s.departures; path = ["a", "b"]`)) +
		block(`queue "a"`, "arrival = shaper.s.departures;"+link) + block(`queue "b"`, "arrival = queue.a.departures;"+link) +
		block(`queue "c"`, "arrival = network.n.station.b.departures;"+link) + block(`queue "d"`, "arrival = queue.b.departures;"+link)
	got, _ := evaluate(t, model, "network.n.class.f.response_bound", `"5500B" / "10Mbit/s"`,
		"network.n.class.f.response_mean", "queue.a.response_mean + queue.b.response_mean", "queue.c.response_mean", "queue.d.response_mean")
	for i := 0; i < len(got); i += 2 {
		if math.Abs(got[i]-got[i+1]) > 1e-12 {
			t.Errorf("value %d is %v, want %v", i/2, got[i], got[i+1])
		}
	}
}

package engine_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/kendall-queueing/kendall/engine"
)

// The oracles in this file are the small files themselves, worked by hand.

func dataBlock(header, file, attributes string) string {
	return header + " {\n file = " + file + "\n" + attributes + "\n}\n"
}

func outputOf(value string) string { return "output \"x\" {\n value = " + value + "\n}\n" }

func wantRefusal(t *testing.T, source, want string) {
	t.Helper()
	found, err := engine.Run(t.Context(), graphOf(t, source), engine.Options{})
	if err == nil {
		_ = found.Close()
	}
	if err == nil || !strings.Contains(strings.Join(strings.Fields(err.Error()), " "), want) {
		t.Errorf("%s: got %v, want an error with %q", source, err, want)
	}
}

// The second row is the earliest.
const requestLog = `time,end,http.path,ok,n,work_ms,start_ns,end_ns,spare
2024-03-01T10:00:01Z,2024-03-01T10:00:01.300000001Z,/a,true,2,100,1709287201000000000,1709287201000000007,1
2024-03-01T10:00:00Z,2024-03-01T10:00:00.2Z,/health,true,1,400,1709287200000000001,1709287200000000004,
2024-03-01T10:00:03Z,2024-03-01T10:00:03.25Z,/b,false,4,200,1709287203000000001,1709287203000000002,NA
2024-03-01T10:00:07Z,2024-03-01T10:00:07.05Z,,true,0,300,1709287207000000001,1709287207000000010,5
`

func TestColumnArithmetic(t *testing.T) {
	file := dataFile(t, requestLog)
	head := dataBlock(`trace "t"`, file, "") + dataBlock(`trace "u"`, file, "") + "locals {\n c = trace.t.column\n}\n"
	for value, want := range map[string]float64{
		`tolist("1s" * local.c.n + local.c.work_ms)[0]`:                                  1.4,
		`sum(local.c.n / 2 - 1)`:                                                         -0.5,
		`sum(-local.c.n % 3)`:                                                            -4,
		`tolist(local.c.end - local.c.time)[1] * 1e9 - 3e8`:                              1,
		`sum(local.c.end_ns - local.c.start_ns)`:                                         20,
		`sum(max(local.c.work_ms, "250ms"))`:                                             1.2,
		`mean(max(local.c.work_ms, 250)) + "0s"`:                                         0.3,
		`sum(ceil(local.c.n / 3))`:                                                       4,
		`sum(pow(local.c.n, 2) * [1, 10, 100, 1000])`:                                    1641,
		`mean(local.c.work_ms > "150ms" && !(local.c.n == 4))`:                           0.5,
		`sum(local.c.n > 1 || false ? local.c.work_ms : "1s")`:                           2.3,
		`length(local.c.n) + max(local.c.n) + (local.c.n == null ? 1 : 0)`:               8,
		`sum(([1, 2] + [10, 20]) * "1min" / 2)`:                                          990,
		`sum(max([1, 5], 3)) + sum(ceil([0.5, 1.5])) + ([[1, 2]] * 3)[0][1]`:             17,
		`jsondecode(jsonencode({ a = [1, "2min" * 1] })).a[1] + yamldecode("a: 1min").a`: 180,
	} {
		t.Run(value, func(t *testing.T) { run(t, head+outputOf(value)).exact("output.x", want) })
	}
	for value, want := range map[string]string{
		`mean(local.c.n + trace.u.column.n)`: "trace.t and trace.u",
		`mean(local.c.n + [1, 2])`:           "4 values and the other 2",
		`[1, 2] + [1]`:                       "2 and 1 items",
		`mean(1 / local.c.n)`:                "arrival 4: dividing by zero",
		`mean(log(local.c.n))`:               "arrival 4: a logarithm",
		`mean(local.c.end + "1B")`:           "Cannot add",
		`mean(local.c.n + exponential(1))`:   "independent(column)",
		`[for x in local.c.n : x]`:           "row by row",
	} {
		wantRefusal(t, head+outputOf(value), want)
	}
	// The arrivals at 0, 1, 3 and 7 s need 2.4, 4.1, 8.2 and 0.3 s, so they wait 0, 1.4, 3.5 and 7.7 s.
	run(t, head+"queue \"q\" {\n arrival = trace.t.arrival\n service = \"2s\" * local.c.n + local.c.work_ms\n}").exact("queue.q.wait_mean", 12.6/4)
}

func TestResamplingAListGetsAHint(t *testing.T) {
	model := "queue \"q\" {\n arrival = at(range(12))\n service = empirical([for i in range(%d) : i / 20])\n}"
	if !run(t, fmt.Sprintf(model, 12)).warns("keep them in step") || run(t, fmt.Sprintf(model, 11)).warns("keep them in step") {
		t.Error("the hint belongs to a list with one item for each arrival, and to no other")
	}
}

func TestWherePicksRows(t *testing.T) {
	file := dataFile(t, requestLog)
	head := "variable \"most\" { default = 2 }\nlocals {\n paths = [\"/a\", \"/b\"]\n}\n" + outputOf("sum(trace.t.column.work_ms)")
	for attributes, want := range map[string]float64{
		`where = row["http.path"] != "/health"`:                                600,
		`where = contains(local.paths, row.http.path)`:                         300,
		`where = anytrue([for p in local.paths : endswith(row.http_path, p)])`: 300,
		`where = row.n <= var.most && row.ok`:                                  800,
		`where = row.ok == false || row.n == "1"`:                              600,
		`where = row.work_ms >= "0.3s"`:                                        700,
		`where = row.end - row.time == "200ms"`:                                400,
		`where = row.spare == null`:                                            600,
		`where = row.http.path == ""`:                                          300,
		`where = row.spare > 0`:                                                400,
		`where = row[lower("N")] > 3`:                                          200,
		`where = null`:                                                         1000,
		`where = var.most > 5 ? row.n > 1 : null`:                              1000,
		"from = \"1s\"\nuntil = \"7s\"":                                        300,
		"from = \"1s\"\nwhere = row.ok\nlimit = 1":                             100,
	} {
		t.Run(attributes, func(t *testing.T) {
			o := run(t, head+dataBlock(`trace "t"`, file, attributes))
			o.exact("output.x", want)
			if o.warns("empty cell") != strings.Contains(attributes, "spare >") {
				t.Errorf("the warnings are %v", o.Warnings)
			}
		})
	}
	for attributes, want := range map[string]string{
		`where = true || row.spore > 0`: `"spare" is the nearest`,
		`where = row.http.path > 1`:     "data.csv, line 2",
		`where = n > 1`:                 "row.n for a column",
		`where = row.n > 9`:             "none of the 4 rows",
		`from = "1h"`:                   "spans only 7",
		"from = 2\nuntil = 2":           "later than from",
		`filter = "tcp"`:                "not a capture",
	} {
		wantRefusal(t, head+dataBlock(`trace "t"`, file, attributes), want)
	}
	swept := run(t, head+dataBlock(`trace "t"`, file, "where = row.n <= var.most")+
		"sweep \"s\" {\n vary = { most = [0, 1, 4] }\n outputs = { n = trace.t.count }\n}\noutput \"n\" { value = sum(sweep.s.column.n * [1, 10, 100]) }")
	swept.exact("output.n", 421)
}

func TestSeries(t *testing.T) {
	const prometheus = `{"status":"success","data":{"resultType":"matrix","result":[
		{"metric":{"job":"a"},"values":[[1709287200,"60"],[1709287260,"NaN"],[1709287320,"180"]]},{"metric":{"job":"b"},"values":[[1709287200,"1"]]}]}}`
	const locust = "Timestamp,User Count,Type,Name,Requests/s,Failures/s,50%,95%\n1709287200,0,,Aggregated,0.000000,0.0,N/A,N/A\n" +
		"1709287201,5,GET,/a,1.5,0.0,10,20\n1709287201,5,,Aggregated,4.5,0.0,10,30\n1709287202,9,,Aggregated,7.5,0.0,10,50\n"
	const two = "Time,a,b\n2024-03-01 10:01:00,3,1.5 s\n2024-03-01 10:00:00,1,500 ms\n"
	for _, c := range []struct {
		content, attributes, unit string
		mean                      float64
		warning                   string
	}{
		{"sep=,\n\"Time\",\"api\"\n2024-03-01 10:00:00,500 req/s\n2024-03-01 10:01:00,1.10K req/s\n", "", "1/s", 800, ""},
		{"Time,api\n2024-03-01 10:00:00,1.2 K\n2024-03-01 10:01:00,\n2024-03-01 10:02:00,600\n", `unit = "/min"`, "1/s", 15, "1 of 3 samples"},
		{"Time,calls_per_hour\n0,3600\n60,7200\n120,0\n180,3600\n480,3600\n", "", "1/s", 1, "none for 5"},
		{"Time,link\n2024-03-01 10:00:00,2 Mb/s\n2024-03-01 10:01:00,500 kb/s\n", "", "1Mbit/s", 1.25, ""},
		{"time,agents\n0,1\n10,2\n40,3\n90,4\n", "", "1", (10 + 60 + 150 + 120) / 120.0, ""},
		{two, `value_column = "b"`, "1s", 1, ""},
		{locust, "", "1/s", 4, ""},
		{strings.Replace(locust, "5,,Aggregated", "5,,Agregated", 1), "", "1/s", 3.75, "line 4 has no Type"},
		{locust, `value_column = "95%"`, "1ms", 40, "1 of 3 samples"},
		{locust, `where = row.Name == "/a"`, "1/s", 1.5, ""},
		{prometheus, "value_column = \"a\"\nunit = \"req/min\"", "1/s", 2, "1 of 3 samples"},
	} {
		o := run(t, dataBlock(`series "s"`, dataFile(t, c.content), c.attributes)+outputOf(fmt.Sprintf("exp(log(series.s.mean / %q))", c.unit)))
		o.exact("output.x", c.mean)
		if (len(o.Warnings) == 0) != (c.warning == "") || c.warning != "" && !o.warns(c.warning) {
			t.Errorf("%q: the warnings are %v, want %q", c.content, o.Warnings, c.warning)
		}
	}
	for content, want := range map[string]string{
		two: `one of "a", "b"`, prometheus: `2 is {job="b"}`, "time,x\n0,1\n0,2\n": "different values for one time",
		"time,x\n0,1 s\n1,2\n": "write all with their unit", "time,x\n0,1\n1,2\n2,many\n": "line 4",
	} {
		wantRefusal(t, dataBlock(`series "s"`, dataFile(t, content), ""), want)
	}

	rates := dataFile(t, "Time,Requests/s\n2024-03-01 10:00:00,2\n2024-03-01 10:01:00,4\n2024-03-01 10:02:00,3\n")
	o := run(t, dataBlock(`series "s"`, rates, `repeat = "4min"`)+outputOf(`rate(poisson(series.s.schedule)) + series.s.values[1]`)+dataBlock(`trace "t"`, rates, ""))
	o.exact("output.x", 7)
	if !o.warns("series block") || run(t, dataBlock(`trace "t"`, rates, `times = "instants"`)).warns("series block") {
		t.Error("a trace of samples must get a warning, unless the model says that they are arrivals")
	}
	wantRefusal(t, dataBlock(`series "s"`, rates, "")+`fit "f" { trace = series.s }`, "found a series block")
}
